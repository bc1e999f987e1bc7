"""Holding BLAS to one thread."""

from contextlib import AbstractContextManager

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the limit finds it)
from threadpoolctl import threadpool_limits


def one_blas_thread() -> AbstractContextManager[object]:
    """The matrices here are tiny: more threads only spin, and can change the last bits of a sum."""
    return threadpool_limits(1, user_api="blas")
