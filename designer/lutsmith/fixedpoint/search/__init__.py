"""The search for the cheapest one-stage Design, over all of its integers at once."""
