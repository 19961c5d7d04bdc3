"""Checks a bundle's Verilog against the golden model."""
