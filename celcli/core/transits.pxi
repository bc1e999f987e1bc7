# Reading a periodic transit from the short polynomials of celcli/model/parts/transit_shape.py.

cdef struct Transit:
    # One side of it.
    const double* cells  # (2 stages, cells + 1, degree + 1), the highest power last
    int count            # of the cells in a stage
    int degree
    double inner         # from the middle to where the second stage begins
    double outer         # and to where it ends


cdef inline double transit_at(const Transit* transit, double since) noexcept nogil:
    """`since` is not negative. The last cell of a stage holds the value at its end."""
    cdef bint is_late = since >= transit.inner
    cdef double share = (since - transit.inner) / (transit.outer - transit.inner) if is_late else since / transit.inner
    cdef double place = asin(sqrt(share)) * (2 * transit.count * M_1_PI) if 0 <= share < 1 else transit.count, value = 0
    cdef int cell = min(<int> place, transit.count), power
    cdef const double* coefficients = transit.cells + (is_late * (transit.count + 1) + cell) * (transit.degree + 1)
    for power in range(transit.degree, -1, -1):
        value = value * (place - cell) + coefficients[power]
    return value


cdef inline double either_side(const Transit* sides, double since) noexcept nogil:
    return transit_at(&sides[since < 0], fabs(since))


def read_transits(
    const double[::1] time not None,
    const double[::1] exposure not None,
    const double[:, ::1] delay,                 # (points, walkers): how late the transit comes there; or None
    const double[:, ::1] timing not None,       # (2 + stages, walkers): the middle, the period, and each stage's end
    const double[:, :, :, ::1] cells not None,  # (walkers, stages, cells + 1, degree + 1)
    bint is_integral,
    double[:, ::1] out not None,                # (points, walkers), zeros
):
    """Write the transit at the points with no exposure; or, if the cells hold its integral, its mean at those with one.

    Two stages lead away from the middle. Unless the transit is symmetric, two more lead back in time.
    """
    cdef Py_ssize_t walker, n, stages = cells.shape[1]
    cdef double since, period, early, late
    cdef int count = cells.shape[2] - 1, degree = cells.shape[3] - 1, side, stage
    cdef bint has_delay = delay is not None
    cdef Transit sides[2]
    if not time.shape[0] == exposure.shape[0] == out.shape[0] or timing.shape[0] != 2 + stages:
        raise ValueError("each point needs a time, an exposure and an output, and each stage an end")
    if not timing.shape[1] == cells.shape[0] == out.shape[1] or stages not in (2, 4) or min(count, degree) < 0:
        raise ValueError("each walker needs an output, and two or four stages of cells")
    if has_delay and (delay.shape[0] != out.shape[0] or delay.shape[1] != out.shape[1]):
        raise ValueError("each output needs a delay")
    with nogil:
        for walker in range(out.shape[1]):
            for side in range(2):
                stage = side * (stages - 2)
                sides[side] = Transit(
                    &cells[walker, stage, 0, 0], count, degree, timing[2 + stage, walker], timing[3 + stage, walker]
                )
            period = timing[1, walker]
            for n in range(time.shape[0]):
                since = time[n] - timing[0, walker] - (delay[n, walker] if has_delay else 0)
                since -= period * ((since / period + ROUNDER) - ROUNDER)
                early, late = since - exposure[n] / 2, since + exposure[n] / 2
                if early >= sides[0].outer or -late >= sides[1].outer or is_integral != (exposure[n] > 0):
                    continue
                if is_integral:
                    out[n, walker] = copysign(1, late) * either_side(sides, late)
                    out[n, walker] -= copysign(1, early) * either_side(sides, early)
                    out[n, walker] /= exposure[n]
                else:
                    out[n, walker] = either_side(sides, since)
