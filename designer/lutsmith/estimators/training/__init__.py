"""Training any floating-point Graph by gradient descent."""
