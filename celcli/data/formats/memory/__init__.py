"""Objects that a program holds."""
