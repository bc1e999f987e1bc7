"""What is worked out from a fit or a chain: spectra, predictions, residuals and warnings."""
