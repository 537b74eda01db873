"""Arrays to scores. Every function here is pure; the compiled kernels live here."""
