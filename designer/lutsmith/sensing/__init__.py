"""Choosing the sensing matrix, and the encoder that applies it. See docs/sensor.md."""
