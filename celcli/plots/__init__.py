"""Figures from a result, on matplotlib's Figure alone: no display, and nothing left in pyplot."""
