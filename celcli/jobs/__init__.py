"""What each command does, as a function that a notebook can call. Nothing here prints."""
