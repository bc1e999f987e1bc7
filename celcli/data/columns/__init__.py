"""A table to times, values, errors, flags and labels."""
