"""The comparison of rival models on the same points."""
