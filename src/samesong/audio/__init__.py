"""Files to samples: decoding, tags, degradations and the synthesiser."""
