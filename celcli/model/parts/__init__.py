"""What a term or a mean is written with: the base classes, parameters, scales and the geometry of an orbit."""
