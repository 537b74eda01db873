"""Training the cover networks of `csm-cnn`."""
