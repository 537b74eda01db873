"""The web page and its HTTP API. Importing its modules needs the `[web]` extra."""
