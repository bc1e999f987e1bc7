"""The kinds of signal. Each has a file here, where it is found unregistered; `kind.py` says what one must give."""
