"""Fast Fourier and Hadamard transforms: the mathematics behind the `transform` operation."""
