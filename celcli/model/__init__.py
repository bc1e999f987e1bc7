"""Terms, means and priors, and the problem that binds them to a light curve."""
