"""The search for the core of least error that fits one device at one rate."""
