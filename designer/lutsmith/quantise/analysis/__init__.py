"""The range of each floating-point signal, and what an error in it costs."""
