"""Jobs built on the systems and the library."""
