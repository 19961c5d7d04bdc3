"""Cascades whose stages measure each vector, and so work at every level."""
