"""Whether a fit's answer can be trusted. Each reason opens with the words that the manual lists it under."""
