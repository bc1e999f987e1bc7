"""The sampler: emcee's ensemble, its moves and their warm-up, and when to stop."""
