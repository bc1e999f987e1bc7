"""Measurements of speed, memory and calibration. Run `python -m benchmarks [SECTION...]` in the checkout."""

import os

# Before NumPy loads: every comparison is on one core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
