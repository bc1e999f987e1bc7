"""Densities near the posterior, from which walkers start and moves draw."""
