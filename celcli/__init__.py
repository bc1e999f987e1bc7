"""Gaussian-process inference on light curves."""
