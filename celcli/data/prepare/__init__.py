"""Several files' points to one time axis, one unit and their exposures."""
