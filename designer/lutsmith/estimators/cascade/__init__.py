"""Free tables and cascades, trained on samples."""
