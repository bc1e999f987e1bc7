"""Real and simulated data, which the tests use too."""
