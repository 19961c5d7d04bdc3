"""Floating-point estimators: linear, polynomial, table, cascade and ℓ1."""
