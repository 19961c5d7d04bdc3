"""The estimator of Limmer and Stańczak, x̂ = T(Wy), and its optimisers."""
