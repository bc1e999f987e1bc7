"""Optimising, sampling, and what is worked out from their answers."""
