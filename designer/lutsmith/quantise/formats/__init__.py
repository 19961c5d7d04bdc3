"""The formats that a word or a constant can take, and the conversion to integers."""
