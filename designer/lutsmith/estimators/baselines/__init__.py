"""The estimators that every design is compared with: linear and ℓ1."""
