"""From a Design to a Circuit and its files."""
