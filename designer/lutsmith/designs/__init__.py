"""The stored Design: its graph of integers, its file format, and what its parts cost."""
