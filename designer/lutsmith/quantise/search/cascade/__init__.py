"""The search for a Design of several stages."""
