"""The celerite recursions, on vectors of walkers. They know arrays and blocks; no term, file or config.

This one source is compiled for each instruction set. Its parts are in core/, each built on those above it.
"""

cimport cython
from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, M_1_PI, M_LN2, M_LOG2E, M_PI, M_SQRT2, NAN
from libc.math cimport atan2, fabs, fabsf, frexp, isfinite, ldexp, log, signbit, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy, memset
from posix.stdlib cimport posix_memalign

include "core/lanes.pxi"
include "core/schedule.pxi"
include "core/kernel.pxi"
include "core/exposure.pxi"
include "core/steps.pxi"
include "core/feed.pxi"
include "core/merging.pxi"
include "core/sweeps.pxi"
include "core/likelihood.pxi"
include "core/whittle.pxi"
include "core/linear.pxi"
include "core/predict.pxi"
include "core/folding.pxi"
include "core/harmonics.pxi"
include "core/orbits.pxi"
include "core/transits.pxi"
include "core/sampling.pxi"

LANE_COUNT = LANES


def instruction_sets():
    """The builds that this CPU can run, fastest last."""
    return ["baseline"] + ["avx2"] * cpu_has_avx2() + ["avx512"] * cpu_has_avx512()
