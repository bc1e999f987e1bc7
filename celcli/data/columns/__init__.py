"""Which of a table's columns are the times, the values, the errors and the labels."""
