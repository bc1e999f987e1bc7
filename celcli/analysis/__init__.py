"""What is worked out from a fit or a chain: revisions of the model, the verdict, spectra, predictions and warnings."""
