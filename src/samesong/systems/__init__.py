"""One module a system, all behind the protocol in `protocol`."""
