"""One vector in many clocks: multiply-accumulate lanes, ROMs and shared tables."""
