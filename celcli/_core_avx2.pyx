# The core again, which setup.py compiles for this instruction set.
include "_core.pyx"
