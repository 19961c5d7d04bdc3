"""Changes to the floating-point graph that come before any format is chosen."""
