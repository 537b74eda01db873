"""Samples to arrays. Every function here is pure, and every array is time first."""
