"""Reading and writing users' array files."""
