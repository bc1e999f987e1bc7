"""Which of a table's rows are usable points, with every other counted under its reason."""
