# Reading a symmetric, periodic dip from the short polynomials of celcli/model/transit_shape.py.

cdef struct Dip:
    const double* cells  # (2 stages, cells + 1, degree + 1), the highest power last
    int count            # of the cells in a stage
    int degree
    double inner         # from the middle to where the second stage begins
    double outer         # and to where it ends


cdef inline double dip_at(const Dip* dip, double since) noexcept nogil:
    """`since` is not negative. The last cell of a stage holds the value at its end."""
    cdef bint is_late = since >= dip.inner
    cdef double share = (since - dip.inner) / (dip.outer - dip.inner) if is_late else since / dip.inner
    cdef double place = asin(sqrt(share)) * (2 * dip.count * M_1_PI) if 0 <= share < 1 else dip.count, value = 0
    cdef int cell = min(<int> place, dip.count), power
    cdef const double* coefficients = dip.cells + (is_late * (dip.count + 1) + cell) * (dip.degree + 1)
    for power in range(dip.degree, -1, -1):
        value = value * (place - cell) + coefficients[power]
    return value


def read_dips(
    const double[::1] time not None,
    const double[::1] exposure not None,
    const double[:, ::1] timing not None,        # (4, walkers): the epoch, the period, `inner` and `outer`
    const double[:, :, :, ::1] cells not None,   # (walkers, 2, cells + 1, degree + 1)
    bint is_integral,
    double[:, ::1] out not None,                 # (points, walkers), zeros
):
    """Write the dip at the points with no exposure; or, if the cells hold its integral, its mean at those with one."""
    cdef Py_ssize_t walker, n
    cdef double since, period, early
    cdef int count = cells.shape[2] - 1, degree = cells.shape[3] - 1
    cdef Dip dip
    if not time.shape[0] == exposure.shape[0] == out.shape[0] or timing.shape[0] != 4:
        raise ValueError("each point needs a time, an exposure and an output, and each walker four times")
    if not timing.shape[1] == cells.shape[0] == out.shape[1] or cells.shape[1] != 2 or min(count, degree) < 0:
        raise ValueError("each walker needs an output, and two stages of cells")
    with nogil:
        for walker in range(out.shape[1]):
            dip = Dip(&cells[walker, 0, 0, 0], count, degree, timing[2, walker], timing[3, walker])
            period = timing[1, walker]
            for n in range(time.shape[0]):
                since = time[n] - timing[0, walker]
                since = fabs(since - period * ((since / period + ROUNDER) - ROUNDER))
                early = since - exposure[n] / 2
                if early >= dip.outer or is_integral != (exposure[n] > 0):
                    continue
                if is_integral:
                    out[n, walker] = dip_at(&dip, early + exposure[n]) - copysign(1, early) * dip_at(&dip, fabs(early))
                    out[n, walker] /= exposure[n]
                else:
                    out[n, walker] = dip_at(&dip, since)
