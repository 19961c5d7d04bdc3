"""BRIDGE: import from lutsmith.graph.formats."""

from lutsmith.graph.formats import Format, code_range, signed_bits

__all__ = ["Format", "code_range", "signed_bits"]
