"""Stages that find tones between the points of a grid, such as the paths of a radio channel."""
