"""The coordinates that are sampled, which have no bounds."""
