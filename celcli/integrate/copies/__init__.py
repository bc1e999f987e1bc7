"""The copies of a mode: aliases, repeats of an epoch, and other labellings."""
