"""From a sensing matrix to verified Verilog that recovers sparse signals."""

__version__ = "0.1.0"
