"""Other programs, as their users would run them."""
