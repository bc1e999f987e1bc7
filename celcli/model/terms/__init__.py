"""Kernel terms. A subclass of Term in any file here is a `type` that a config can name."""
