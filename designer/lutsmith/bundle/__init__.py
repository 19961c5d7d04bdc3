"""A bundle: made whole in memory, then put into a folder."""
