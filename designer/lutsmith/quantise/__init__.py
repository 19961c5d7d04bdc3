"""From a floating-point estimator to the cheapest Design that keeps to an error bound."""
