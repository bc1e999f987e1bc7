"""The surrogate (Whittle) likelihood, on which long light curves are optimised and explored cheaply."""
