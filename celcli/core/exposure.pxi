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


cdef const vec* average(Kernel* k, vec span, const vec* x, vec* flat, bint transposed) noexcept nogil:
    """Write G x (or G' x) over `span` to `flat`, which may be x, and return H x in scratch space.

    Quadrature is exact to rounding on a span under 1 / |F|. Doubling it from there only ever decays.
    """
    cdef int rank = k.shape.rank, doublings = 0, i, j
    cdef vec* start = k.spare
    cdef vec* tapered = k.spare + rank
    cdef vec* moved = k.spare + 2 * rank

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
    return tapered


cdef void average_channels(Kernel* k) noexcept nogil:
    """Give each channel G' u and G v of its series. These lead across gaps: stable at any rate."""
    cdef int rank = k.shape.rank, c
    cdef vec* reader
    cdef vec* writer
    for c in range(k.plan.channels):
        reader, writer = k.averaged + c * rank, k.averaged + (k.plan.channels + c) * rank
        copy(reader, own_vector(k, c, False), rank)
        copy(writer, own_vector(k, c, True), rank)
        if k.plan.exposure[c] > 0:
            k.variances[c] = 2.0 * dot(reader, average(k, splat(k.plan.exposure[c]), writer, writer, False), rank)
            average(k, splat(k.plan.exposure[c]), reader, reader, True)
        else:
            k.variances[c] = dot(reader, writer, rank)
        lead_to_edge(k, c, reader, k.readers + c * rank, True)
        lead_to_edge(k, c, writer, k.writers + c * rank, False)


cdef void lead_to_edge(Kernel* k, int channel, const vec* x, vec* out, bint is_reader) noexcept nogil:
    """From where the exposure lies on each track, to the start of the extent or to its end."""
    cdef double room = (k.plan.extent[channel] - k.plan.exposure[channel]) / 2
    cdef int rank = k.shape.rank, track, i
    cdef vec offset
    copy(out, x, rank)
    for track in range(k.shape.tracks if room > 0 else 0):
        offset = offset_of(k, channel, track)
        copy(k.spare, x, rank)
        transition(k, room + (offset if is_reader else -offset), k.phi)
        advance(k, k.phi, k.spare, is_reader)
        for i in range(rank):
            if k.shape.track[i] == track:
                out[i] = k.spare[i]


cdef inline bint can_fold(const Kernel* k) noexcept nogil:
    return k.decay * max(k.shape.order, 1) * k.plan.longest <= 4 and k.size == k.shape.rank


cdef void fold_channels(Kernel* k) noexcept nogil:
    """Make the readers and writers lead from one end to the next, so that a sweep need not know of exposures.

    This steps back by one extent, which is sound only where `can_fold`. A lone channel has it all put into
    its writer, so that its reader stays the plain u.
    """
    cdef int rank = k.shape.rank, c
    cdef bint is_lone = not is_mixed(k)
    cdef vec* reader
    cdef vec* writer
    for c in range(k.plan.channels):
        reader, writer = k.readers + c * rank, k.writers + c * rank
        if k.plan.extent[c] > 0:
            if is_lone:
                average(k, splat(k.plan.exposure[c]), writer, writer, False)
                copy(reader, k.u, rank)
            transition(k, splat(-k.plan.extent[c]), k.phi)
            advance(k, k.phi, writer if is_lone else reader, not is_lone)
            k.whites[c] += k.variances[c] - dot(reader, writer, rank)


cdef struct Pair:
    # Two channels on one track. With slopes their covariance is not even: a lag is positive where `one` is later.
    int one
    int other
    int track


cdef vec covariance(Kernel* k, double lag, int one, int other) noexcept nogil:
    """Of two points in these channels whose middles are `lag` apart, either way, whether or not they overlap."""
    cdef int rank = k.shape.rank, track
    cdef double reach = (k.plan.extent[one] + k.plan.extent[other]) / 2
    cdef vec* carried = k.spare + 3 * rank
    cdef vec total = splat(0)
    if lag < 0:
        lag, one, other = -lag, other, one
    if lag - reach >= -SLACK * min(k.plan.exposure[one], k.plan.exposure[other]):
        copy(carried, k.writers + other * rank, rank)
        transition(k, splat(lag - reach), k.phi)
        advance(k, k.phi, carried, False)
        return dot(k.readers + one * rank, carried, rank)
    if lag == 0 and one == other:
        return k.variances[one]
    for track in range(max(k.shape.tracks, 1)):
        total += on_track(k, lag + offset_of(k, one, track) - offset_of(k, other, track), Pair(one, other, track))
    return total


cdef vec on_track(Kernel* k, vec lag, Pair pair) noexcept nogil:
    """The exposures may be apart in some lanes and overlap in others."""
    cdef int rank = k.shape.rank
    cdef double shorter = min(k.plan.exposure[pair.one], k.plan.exposure[pair.other])
    cdef double longer = max(k.plan.exposure[pair.one], k.plan.exposure[pair.other])
    cdef double outer = (longer + shorter) / 2, inner = (longer - shorter) / 2
    cdef const vec* writers = k.averaged + k.plan.channels * rank
    cdef vec* carried = k.spare + 3 * rank
    cdef vec gap = magnitude(lag) - outer, apart = splat(0), within
    if largest(gap) >= 0:
        write_earlier(k, lag, pair.track, writers + pair.one * rank, writers + pair.other * rank, carried)
        transition(k, where_positive(gap, gap, splat(0)), k.phi)
        advance(k, k.phi, carried, False)
        apart = read_later(k, lag, k.averaged + pair.one * rank, k.averaged + pair.other * rank, carried)
    if largest(-gap) <= 0:
        return apart
    lag = clamp(lag, -outer, outer)
    if shorter == 0:
        within = (integral(k, lag + outer, pair, False) - integral(k, lag - outer, pair, False)) * (1 / longer)
    else:
        within = (
            integral(k, lag + outer, pair, True) + integral(k, lag - outer, pair, True)
            - integral(k, lag + inner, pair, True) - integral(k, lag - inner, pair, True)
        ) * (1 / (shorter * longer))
    return where_positive(-gap, within, apart)


cdef vec integral(Kernel* k, vec end, Pair pair, bint twice) noexcept nogil:
    """Of the covariance at the lag s, from 0 to `end` either way; or, `twice`, of that times end - s."""
    cdef vec* flat = k.spare + 4 * k.shape.rank
    cdef const vec* one = own_vector(k, pair.one, False)
    cdef const vec* other = own_vector(k, pair.other, False)
    if largest(magnitude(end)) == 0:
        return splat(0)
    write_earlier(k, end, pair.track, own_vector(k, pair.one, True), own_vector(k, pair.other, True), flat)
    cdef const vec* tapered = average(k, magnitude(end), flat, flat, False)
    if twice:
        return read_later(k, end, one, other, tapered) * (end * end)
    return read_later(k, end, one, other, flat) * end


cdef inline void write_earlier(
    const Kernel* k, vec lag, int track, const vec* one, const vec* other, vec* out
) noexcept nogil:
    cdef int i
    for i in range(k.shape.rank):
        out[i] = where_positive(lag, other[i], one[i]) if k.shape.track[i] == track else splat(0)


cdef inline vec read_later(const Kernel* k, vec lag, const vec* one, const vec* other, const vec* x) noexcept nogil:
    return where_positive(lag, dot(one, x, k.shape.rank), dot(other, x, k.shape.rank))
