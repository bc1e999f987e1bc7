"""The HDF5 result file: write, resume, read."""
