"""The sampler: emcee's ensemble, its moves, and when to stop."""
