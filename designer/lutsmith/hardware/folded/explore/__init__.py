"""The search for the cheapest way to fold a design: its engines, their sizes and its ports."""
