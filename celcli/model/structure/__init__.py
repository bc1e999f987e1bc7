"""What can be asked of a model as a whole: its answer, its lags, its like parts, and itself less some."""
