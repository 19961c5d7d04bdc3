"""Priors, their moments and samplers; sensing matrices; bases."""
