"""TOML and users' array files, turned into a checked Spec."""
