"""Parts of the mean. A subclass of Mean in any file here is a `type` that a config can name."""
