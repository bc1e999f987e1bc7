"""A posterior to its integral: the Bayesian evidence."""
