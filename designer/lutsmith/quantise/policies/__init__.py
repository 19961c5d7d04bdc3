"""The rules by which the conversion picks one format from those on offer."""
