"""The Bayesian evidence: the integral of a posterior, by adaptive importance sampling."""
