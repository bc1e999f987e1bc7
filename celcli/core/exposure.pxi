# A kernel averaged over exposures.
#
# With G the mean of exp(F s) over an exposure, 0 <= s <= X, and H that of (1 - s / X) exp(F s), two exposures
# with a gap between them have the covariance u' G exp(F gap) G v, and one has the variance 2 u' H v.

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


cdef inline void as_seen(const Kernel* k, int channel, const vec* x, vec* out) noexcept nogil:
    cdef const double* sees = k.shape.sees + k.plan.series[channel] * k.shape.rank
    cdef int i
    for i in range(k.shape.rank):
        out[i] = x[i] * sees[i]


cdef void average_channels(Kernel* k) noexcept nogil:
    """Give each channel G' u and G v, of the blocks that it sees. These lead across gaps: stable at any rate."""
    cdef int rank = k.shape.rank, c
    cdef vec* reader
    cdef vec* writer
    for c in range(k.plan.channels):
        reader, writer = k.readers + c * rank, k.writers + c * rank
        as_seen(k, c, k.u, reader)
        as_seen(k, c, k.v, writer)
        if k.plan.exposure[c] > 0:
            k.variances[c] = 2.0 * average(k, splat(k.plan.exposure[c]), writer, writer, False)
            average(k, splat(k.plan.exposure[c]), reader, reader, True)
        else:
            k.variances[c] = dot(reader, writer, rank)


cdef inline bint can_fold(const Kernel* k) noexcept nogil:
    return k.decay * max(k.shape.order, 1) * k.plan.longest <= 4 and not k.plan.slots


cdef void fold_channels(Kernel* k) noexcept nogil:
    """Make the readers and writers lead from one end to the next, so that a sweep need not know of exposures.

    This steps back by one exposure, which is sound only where `can_fold`. A lone channel has it all put into
    its writer, so that its reader stays the plain u.
    """
    cdef int rank = k.shape.rank, c
    cdef bint is_lone = k.plan.channels == 1
    cdef vec* reader
    cdef vec* writer
    for c in range(k.plan.channels):
        reader, writer = k.readers + c * rank, k.writers + c * rank
        if k.plan.exposure[c] > 0:
            if is_lone:
                average(k, splat(k.plan.exposure[c]), writer, writer, False)
                copy(reader, k.u, rank)
            transition(k, splat(-k.plan.exposure[c]), k.phi)
            advance(k, k.phi, writer if is_lone else reader, not is_lone)
            k.whites[c] += k.variances[c] - dot(reader, writer, rank)


cdef vec covariance(Kernel* k, double lag, int one, int other) noexcept nogil:
    """Of two exposures in these channels whose middles are `lag` apart, either way, whether or not they overlap."""
    cdef int rank = k.shape.rank
    cdef double shorter = min(k.plan.exposure[one], k.plan.exposure[other])
    cdef double longer = max(k.plan.exposure[one], k.plan.exposure[other])
    cdef double outer = (longer + shorter) / 2, inner = (longer - shorter) / 2
    cdef vec* shared = k.spare + 3 * rank
    if lag < 0:
        lag, one, other = -lag, other, one
    if lag - outer >= -SLACK * shorter:
        copy(shared, k.writers + other * rank, rank)
        transition(k, splat(lag - outer), k.phi)
        advance(k, k.phi, shared, False)
        return dot(k.readers + one * rank, shared, rank)
    if lag == 0 and one == other:
        return k.variances[one]
    as_seen(k, one, k.v, shared)
    as_seen(k, other, shared, shared)
    if shorter == 0:
        return (integral(k, outer + lag, shared, False) + integral(k, outer - lag, shared, False)) * (1 / longer)
    return (
        integral(k, outer + lag, shared, True) + integral(k, outer - lag, shared, True)
        - integral(k, inner + lag, shared, True) - integral(k, fabs(inner - lag), shared, True)
    ) * (1 / (shorter * longer))


cdef inline vec integral(Kernel* k, double span, const vec* v, bint twice) noexcept nogil:
    """Of u' exp(F s) v over 0 <= s <= span; or, `twice`, of that times span - s."""
    cdef vec* flat = k.spare + 4 * k.shape.rank
    if span == 0:
        return splat(0)
    cdef vec tapered = average(k, splat(span), v, flat, False)
    return tapered * (span * span) if twice else dot(k.u, flat, k.shape.rank) * span
