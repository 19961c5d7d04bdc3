"""The search for a Design of one stage."""
