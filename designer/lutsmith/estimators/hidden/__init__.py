"""Hidden layers that learn what the affine estimator leaves."""
