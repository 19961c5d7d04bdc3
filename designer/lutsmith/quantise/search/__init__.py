"""Searches over all the integers of a small Design at once, for the cheapest one."""
