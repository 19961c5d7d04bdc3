"""Measuring a Design's error, with error bars, and the messages about it."""
