"""Formats, quantisation, the word-length search, and the Design with its golden model."""
