# The recursion for any kernel and any exposures: K[n, m] = p[n]' A[n - 1] ... A[m + 1] q[m], for m < n.
#
# The state is that of the kernel at the end of the last exposure, followed by the slots. A slot holds what the
# points so far say of an early point, whose covariance with those that it overlaps is then in their q.
# A[n] fills the slots that are taken at step n, and leads to the end of exposure n. This is the quasiseparable
# form of Eidelman and Gohberg (1999); with no overlaps it is celerite's.
#
# The states of the open nights come last. A point reads and writes that of its night, and A[n] leaves it as it is, but
# for clearing it at the night's last point.

cdef struct Step:
    Py_ssize_t n
    vec* phi             # from the end of exposure n - 1 to that of n
    vec* gap             # from there to the start of n, or NULL if it is not at hand
    vec* openers         # (slots, rank): what reads each point that takes a slot now
    vec* reader          # p
    Py_ssize_t* holder   # (slots,): the point in each
    Py_ssize_t batch     # for one kernel: the first of the LANES points whose transitions are in `ahead`
    vec* ahead           # (2, width): a point in each lane, `phi` and then `gap`


cdef int allocate_step(Step* step, const Kernel* k, Workspace memory) except -1:
    step.phi = memory.vectors(k.shape.width)
    step.gap, step.batch, step.ahead = NULL, NOBODY, memory.vectors(2 * k.shape.width)
    step.openers = memory.vectors(k.plan.slots * k.shape.rank)
    step.reader = memory.vectors(k.size)
    step.holder = <Py_ssize_t*> memory.take(k.plan.slots * sizeof(Py_ssize_t))
    return 0


cdef inline void read_after(Kernel* k, Py_ssize_t n, double time, int channel, vec* out) noexcept nogil:
    """Write what reads an exposure from the kernel's state at the end of point n, which is before it or -1."""
    copy(out, k.readers + channel * k.shape.rank, k.shape.rank)
    if n >= 0:
        transition(k, splat(-end_to_end(&k.plan, n, time, channel) - k.plan.extent[channel]), k.phi)
        advance(k, k.phi, out, True)


cdef inline void find_transitions(Kernel* k, Step* step, Py_ssize_t n) noexcept nogil:
    """Set `phi` and `gap`, where every lane has the same kernel. So the lanes can work out several points at once."""
    cdef int width = k.shape.width, place = n % LANES, i
    cdef const double* ahead = <const double*> step.ahead
    cdef Py_ssize_t point, last
    cdef vec lag = splat(0), extent = splat(0)
    if step.batch != n - place:
        step.batch = n - place
        for i in range(LANES):
            point = min(step.batch + i, k.plan.points - 1)
            last = max(point - 1, 0)
            set_lane(&lag, i, end_to_end(&k.plan, point, k.plan.time[last], k.plan.channel[last]))
            set_lane(&extent, i, extent_of(&k.plan, point) if point else 0)
        transition(k, lag, step.ahead)
        if k.plan.longest > 0:
            transition(k, lag - extent, step.ahead + width)
    for i in range(width):
        step.phi[i] = splat(ahead[i * LANES + place])
    if k.plan.longest > 0:
        for i in range(width):
            step.gap[i] = splat(ahead[(width + i) * LANES + place])


cdef inline vec* night_of(const Kernel* k, Py_ssize_t n, int term, vec* x, int step) noexcept nogil:
    """Return the entry of a state x that is for point n's night under this nightly term, or NULL if it has none."""
    cdef int state = k.plan.night_state[n * k.plan.nightly_terms + term]
    return NULL if state == NOBODY else x + (k.shape.rank + k.plan.slots + state) * step


cdef inline bint ends_night(const Kernel* k, Py_ssize_t n, int term) noexcept nogil:
    return k.plan.ends_night[n * k.plan.nightly_terms + term]


cdef inline vec nightly_weight(const Kernel* k, Py_ssize_t n, int term, bint is_v) noexcept nogil:
    return k.nightly[(2 * term + is_v) * k.plan.series_count + k.plan.series[k.plan.channel[n]]]


cdef inline void prepare_readers(Kernel* k, Step* step, Py_ssize_t n) noexcept nogil:
    """`step.phi` is set already."""
    cdef const Plan* plan = &k.plan
    cdef int rank = k.shape.rank, channel = plan.channel[n], term
    cdef Py_ssize_t i, early
    cdef vec* night
    step.n = n
    for i in range(plan.opening[n + 1] - plan.opening[n]):
        early = plan.early[plan.opening[n] + i]
        read_after(k, n - 1, plan.time[early], plan.channel[early], step.openers + i * rank)
    if k.size > rank:
        clear(step.reader, k.size)
    for term in range(plan.nightly_terms):
        night = night_of(k, n, term, step.reader, 1)
        if night != NULL:
            night[0] = nightly_weight(k, n, term, False)
    if plan.slot[n] != NOBODY:
        step.reader[rank + plan.slot[n]] = splat(1)
    elif plan.extent[channel] > 0 and step.gap == NULL:
        read_after(k, n - 1, plan.time[n], channel, step.reader)
    else:
        copy(step.reader, k.readers + channel * rank, rank)
        advance_columns(k, step.gap if plan.extent[channel] > 0 else step.phi, step.reader, 1, 1, 0, True)


cdef void prepare_step(Kernel* k, Step* step, Py_ssize_t n) noexcept nogil:
    find_transitions(k, step, n)
    prepare_readers(k, step, n)


cdef void open_slots(
    const Kernel* k, const Step* step, vec* x, int count, int state_step, int column_step, bint transposed
) noexcept nogil:
    cdef Py_ssize_t first = k.plan.opening[step.n], i
    cdef int rank = k.shape.rank, column, j
    cdef const vec* opener
    cdef vec* state
    cdef vec* slot
    for i in range(k.plan.opening[step.n + 1] - first):
        opener = step.openers + i * rank
        for column in range(count):
            state = x + column * column_step
            slot = state + (rank + k.plan.slot[k.plan.early[first + i]]) * state_step
            if transposed:
                for j in range(rank):
                    state[j * state_step] += opener[j] * slot[0]
            slot[0] = splat(0)
            if not transposed:
                for j in range(rank):
                    slot[0] += opener[j] * state[j * state_step]


cdef inline void step_columns(
    const Kernel* k, const Step* step, vec* x, int count, int state_step, int column_step, bint transposed
) noexcept nogil:
    cdef int term, column
    for term in range(k.plan.nightly_terms):
        for column in range(count if ends_night(k, step.n, term) else 0):
            night_of(k, step.n, term, x + column * column_step, state_step)[0] = splat(0)
    if k.plan.slots and not transposed:
        open_slots(k, step, x, count, state_step, column_step, False)
    advance_columns(k, step.phi, x, count, state_step, column_step, transposed)
    if k.plan.slots and transposed:
        open_slots(k, step, x, count, state_step, column_step, True)


cdef inline void take_step(const Kernel* k, const Step* step, vec* x, bint transposed) noexcept nogil:
    """x <- A x, or A' x."""
    step_columns(k, step, x, 1, 1, 0, transposed)


# A symmetric (size, size) matrix has a walker in each lane; or, `packed` for one kernel, LANES columns in each vector.

cdef inline int row_length(const Kernel* k, const bint packed) noexcept nogil:
    return (k.size + LANES - 1) // LANES if packed else k.size


cdef inline void take_matrix_step(
    const Kernel* k, const Step* step, const bint packed, vec* S, bint transposed
) noexcept nogil:
    """S <- A S A', or A' S A."""
    cdef int length = row_length(k, packed), i, j
    cdef Py_ssize_t stride = length * LANES
    cdef double* entries = <double*> S
    step_columns(k, step, S, length, length, 1, transposed)
    if packed:
        for i in range(k.size):
            for j in range(i):
                entries[i * stride + j], entries[j * stride + i] = entries[j * stride + i], entries[i * stride + j]
        step_columns(k, step, S, length, length, 1, transposed)
    else:
        step_columns(k, step, S, length, 1, length, transposed)


cdef inline void multiply(const Kernel* k, const bint packed, const vec* S, const vec* x, vec* out) noexcept nogil:
    cdef int length = row_length(k, packed), i, j
    cdef vec total
    for j in range(length):
        total = splat(0)
        for i in range(k.size):
            total += S[i * length + j] * x[i]
        if packed:
            for i in range(LANES):
                if j * LANES + i < k.size:
                    out[j * LANES + i] = splat(lane(total, i))
        else:
            out[j] = total


cdef inline void add_outer(
    const Kernel* k, const bint packed, vec* S, vec factor, const vec* a, const vec* b
) noexcept nogil:
    cdef int length = row_length(k, packed), i, j
    cdef vec column = splat(0)
    for j in range(length):
        if packed:
            for i in range(LANES):
                set_lane(&column, i, lane(b[j * LANES + i], 0) if j * LANES + i < k.size else 0)
        column = factor * (column if packed else b[j])
        for i in range(k.size):
            S[i * length + j] += a[i] * column


cdef inline void write_slots(Kernel* k, const Py_ssize_t* holder, double time, int channel, vec* out) noexcept nogil:
    """Write an exposure's covariance with the point in each slot."""
    cdef int i
    for i in range(k.plan.slots):
        out[i] = splat(0)
        if holder[i] != NOBODY:
            out[i] = covariance(k, k.plan.time[holder[i]] - time, k.plan.channel[holder[i]], channel)


cdef inline vec eliminate(
    Kernel* k, Step* step, const bint packed, vec variance, vec* S, vec* w, vec* spare
) noexcept nogil:
    """Take in the step's point: return D, write w, and carry S to the end of its exposure."""
    cdef int rank = k.shape.rank, channel = k.plan.channel[step.n], first_night = rank + k.plan.slots, i, term
    cdef const vec* writer = k.writers + channel * rank
    cdef vec* night
    multiply(k, packed, S, step.reader, w)
    for term in range(k.plan.nightly_terms):
        if night_of(k, step.n, term, w, 1) != NULL:
            variance += nightly_weight(k, step.n, term, False) * nightly_weight(k, step.n, term, True)
    cdef vec pivot = k.whites[channel] + variance + (k.variances[channel] - dot(step.reader, w, k.size))
    cdef vec inverse = splat(1) / pivot
    take_step(k, step, w, False)
    take_matrix_step(k, step, packed, S, False)
    for i in range(rank):
        w[i] = (writer[i] - w[i]) * inverse
    if k.plan.slots:
        hand_over(&k.plan, step.n, step.holder, False)
        write_slots(k, step.holder, k.plan.time[step.n], channel, spare)
        for i in range(k.plan.slots):
            w[rank + i] = splat(0) if step.holder[i] == NOBODY else (spare[i] - w[rank + i]) * inverse
    for i in range(first_night, k.size):
        w[i] *= -inverse
    for term in range(k.plan.nightly_terms):
        night = night_of(k, step.n, term, w, 1)
        if night != NULL and not ends_night(k, step.n, term):
            night[0] += nightly_weight(k, step.n, term, True) * inverse
    add_outer(k, packed, S, pivot, w, w)
    return pivot
