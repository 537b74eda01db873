"""The library on disk. No other package knows its format."""
