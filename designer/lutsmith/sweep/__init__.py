"""Building every combination of some keys, and comparing error with cost."""
