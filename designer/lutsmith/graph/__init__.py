"""One graph of vector operations over named parameters: the Estimator, and the Design."""
