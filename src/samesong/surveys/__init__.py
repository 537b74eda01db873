"""Questions about much audio at once: the songs of a long recording, and the songs of a library."""
