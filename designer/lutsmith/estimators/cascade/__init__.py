"""The plain cascade: stages with fixed tables, trained on samples. One stage is a free table."""
