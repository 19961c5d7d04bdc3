"""Estimators for streams: FIR filters and tables, trained on long runs of samples."""
