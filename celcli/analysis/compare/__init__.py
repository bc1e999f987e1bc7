"""Rival models on the same points."""
