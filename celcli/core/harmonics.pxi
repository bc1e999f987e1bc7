# A sum of harmonics, with one walker in each lane.

cdef void average_over_exposure(const vec* weights, int orders, vec cycles, vec* averaged) noexcept nogil:
    """Multiply each harmonic's two weights by the sinc of its phase over an exposure of so many fundamental cycles."""
    cdef vec sine, cosine, turns, factor
    cdef int order
    for order in range(orders):
        turns = cycles * (order + 1.0)
        scaled_sincospi(turns, splat(1), &sine, &cosine)
        factor = where_positive(turns, sine / (M_PI * turns), splat(1))
        averaged[2 * order], averaged[2 * order + 1] = factor * weights[2 * order], factor * weights[2 * order + 1]


cdef inline vec sum_harmonics(const vec* weights, int orders, vec cycles) noexcept nogil:
    """Sum them by Horner's rule, as the real part of a polynomial in exp(i phase). That takes one sine and cosine."""
    cdef vec sine, cosine, real = weights[2 * orders - 2], imaginary = weights[2 * orders - 1]
    cdef int order
    scaled_sincospi(2.0 * cycles, splat(1), &sine, &cosine)
    for order in range(orders - 2, -1, -1):
        real, imaginary = (
            real * cosine + (imaginary * sine + weights[2 * order]),
            imaginary * cosine + (weights[2 * order + 1] - real * sine),
        )
    return real * cosine + imaginary * sine


def read_harmonics(
    const double[::1] time not None,
    const double[::1] exposure not None,
    const double[:, ::1] elements not None,  # (2 + 2 harmonics, walkers): the period, the epoch, and then the weights
    double[:, ::1] out not None,             # (points, walkers), written
):
    """Write the sum over k of a cos kx + b sin kx, averaged over the exposures. The weights are a and b of each k."""
    cdef Py_ssize_t points = time.shape[0], walkers = elements.shape[1], first = 0, n
    cdef int orders = elements.shape[0] // 2 - 1, i
    if not (points == exposure.shape[0] == out.shape[0] and out.shape[1] == walkers):
        raise ValueError("each point needs a time, an exposure and an output")
    if orders < 1 or elements.shape[0] % 2:
        raise ValueError("each walker needs a period, an epoch, and two weights for each harmonic")
    cdef Workspace memory = Workspace()
    cdef vec* weights = memory.vectors(2 * orders)
    cdef vec* averaged = memory.vectors(2 * orders)
    cdef vec frequency, epoch
    with nogil:
        while first < walkers:
            frequency = splat(1) / gather(&elements[0, 0], first, walkers)
            epoch = gather(&elements[1, 0], first, walkers)
            for i in range(2 * orders):
                weights[i] = gather(&elements[2 + i, 0], first, walkers)
            for n in range(points):
                if n == 0 or exposure[n] != exposure[n - 1]:
                    average_over_exposure(weights, orders, exposure[n] * frequency, averaged)
                scatter(sum_harmonics(averaged, orders, (time[n] - epoch) * frequency), &out[n, 0], first, walkers)
            first += LANES
