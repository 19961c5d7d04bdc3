"""One vector a clock: shift-and-add graphs and one table an output."""
