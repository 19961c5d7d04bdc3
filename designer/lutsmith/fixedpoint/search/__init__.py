"""The searches for the cheapest Design, over all of its integers at once."""
