"""The golden model as C99, printed from the Design's graph."""
