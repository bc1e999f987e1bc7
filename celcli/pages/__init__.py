"""The HTML page of one star, or of a survey. Each is one file that needs no server and no network."""
