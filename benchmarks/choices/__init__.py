"""The trials that chose a design or a number."""
