"""Containers of arrays."""
