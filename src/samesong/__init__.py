"""Names a song whoever plays it."""
