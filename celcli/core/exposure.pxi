# A kernel averaged over exposures of length X that do not overlap.
#
# With G the mean of exp(F s) over 0 <= s <= X, and H that of (1 - s / X) exp(F s), two exposures a lag
# apart have the covariance u' G exp(F (lag - X)) G v, and one has the variance 2 u' H v.

cdef double[6] GAUSS_NODES = [
    0.03376524289842403, 0.16939530676686776, 0.38069040695840156,
    0.61930959304159844, 0.83060469323313224, 0.96623475710157597,
]
cdef double[6] GAUSS_WEIGHTS = [
    0.08566224618958514, 0.18038078652406936, 0.23395696728634552,
    0.23395696728634552, 0.18038078652406936, 0.08566224618958514,
]


cdef vec average(Kernel* k, vec span, const vec* x, vec* flat, bint transposed) noexcept nogil:
    """Write G x (or G' x) over `span` to `flat`, which may be x, and return the heads' sum of H x.

    Quadrature is exact to rounding on a span under 1 / |F|. Doubling it from there only ever decays.
    """
    cdef int rank = k.shape.rank, doublings = 0, i, j
    cdef vec* start = k.spare
    cdef vec* tapered = k.spare + rank
    cdef vec* moved = k.spare + 2 * rank
    cdef vec total = splat(0)

    frexp(k.rate * max(k.shape.order, 1) * largest(span), &doublings)
    doublings = max(doublings, 0)
    span = span * ldexp(1, -doublings)
    copy(start, x, rank)
    clear(flat, rank)
    clear(tapered, rank)
    for i in range(6):
        transition(k, span * GAUSS_NODES[i], k.phi)
        copy(moved, start, rank)
        advance(k, k.phi, moved, transposed)
        add_scaled(flat, splat(GAUSS_WEIGHTS[i]), moved, rank)
        add_scaled(tapered, splat(GAUSS_WEIGHTS[i] * GAUSS_NODES[5 - i]), moved, rank)
    for i in range(doublings):
        transition(k, span, k.phi)
        copy(moved, tapered, rank)
        copy(start, flat, rank)
        advance(k, k.phi, moved, transposed)
        advance(k, k.phi, start, transposed)
        for j in range(rank):
            tapered[j] = 0.25 * (flat[j] + tapered[j] + moved[j])
            flat[j] = 0.5 * (flat[j] + start[j])
        span = span + span
    for i in range(k.shape.block_count):
        total += tapered[k.shape.heads[i]]
    return total


cdef void split_exposure(Kernel* k, double exposure) noexcept nogil:
    """Average u and v. A sweep then crosses each exposure and each gap apart: stable at any rate."""
    if exposure > 0:
        k.exposure = exposure
        k.variance = 2.0 * average(k, splat(exposure), k.v, k.v, False)
        average(k, splat(exposure), k.u, k.u, True)
        transition(k, splat(exposure), k.across)


cdef inline bint can_fold(const Kernel* k, double exposure) noexcept nogil:
    return k.decay * exposure <= 4


cdef void fold_exposure(Kernel* k, double exposure) noexcept nogil:
    """Put the whole average into v and the white variance, so that a sweep need not know of it.

    This steps back by one exposure, which is sound only where `can_fold`.
    """
    cdef vec averaged
    if exposure > 0:
        averaged = 2.0 * average(k, splat(exposure), k.v, k.v, False)
        average(k, splat(exposure), k.v, k.v, False)
        transition(k, splat(-exposure), k.phi)
        advance(k, k.phi, k.v, False)
        k.variance = dot(k.u, k.v, k.shape.rank)
        k.white += averaged - k.variance


cdef inline void cross_exposure(const Kernel* k, vec* x, bint transposed) noexcept nogil:
    if k.exposure > 0:
        advance(k, k.across, x, transposed)
