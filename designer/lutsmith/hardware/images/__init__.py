"""What a folded core holds in its memories of constants, and how that becomes an image."""
