"""Turns a core that gives the whole of x into one that lists detections."""
