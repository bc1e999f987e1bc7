# The Cholesky factorisation and its forward solve, in one pass over a chunk:
#
#     g = v - S u      D = noise + u' g      w = g / D      z = residual - u' f
#     S <- Phi (S + g w') Phi'      f <- Phi (f + w z)      chi2 += z^2 / D
#
# Five sweeps do this same sum. All but the last have the exposures folded in; the first two take no products of pairs.
# Where they are `mixed`, each point has the u and v of its channel.

cdef enum:
    SMALL_RANK = 8     # the most that `small_sweep` takes
    SMALL_CELLS = 48   # cells(SMALL_RANK)
    USUAL_DEGREE = 2   # of a table for barycentric times, and so worth a sweep of its own
    RUN_VECTORS = 192  # of readers that `moving_sweep` makes ready at once: with more, S leaves the first cache
    BLOCK = 3          # points that it takes at once
    PANEL = 4          # rows of S that it holds in registers


cdef inline int padded(int rank) noexcept nogil:
    return (rank + PANEL - 1) // PANEL * PANEL


cdef inline int cells(int rank) noexcept nogil:
    return padded(rank) * (padded(rank) + PANEL) // 2


cdef inline int cell(int rank, int i, int j) noexcept nogil:
    """Where S[i, j] is, for i <= j: in panels of rows, each stored column by column."""
    cdef int top = i // PANEL * PANEL
    return top * padded(rank) - top * (top - PANEL) // 2 + (j - top) * PANEL + i - top


cdef inline void turn(const int pairs, const int rank, const vec* phi, const Atom* atoms, vec* x) noexcept nogil:
    """x <- Phi x."""
    cdef vec a, b
    cdef int i
    for i in range(pairs):
        a, b = x[2 * i], x[2 * i + 1]
        x[2 * i] = phi[2 * i] * a + phi[2 * i + 1] * b
        x[2 * i + 1] = phi[2 * i] * b + (atoms[i].twist * phi[2 * i + 1]) * a
    for i in range(2 * pairs, rank):
        x[i] *= phi[i]


cdef inline void turn_triangle(
    const int pairs, const int rank, const vec* phi, const Atom* atoms, vec* S
) noexcept nogil:
    """S <- Phi S Phi', on the upper triangle."""
    cdef vec same, up, down, t00, t01, t10, t11, other
    cdef vec* left
    cdef vec* right
    cdef int i, j
    for i in range(pairs):
        same, up = phi[2 * i], phi[2 * i + 1]
        down = atoms[i].twist * up
        left = S + cell(rank, 2 * i, 2 * i)
        right = left + PANEL
        other = same * right[0]
        t00, t01 = same * left[0] + up * right[0], other + up * right[1]
        t10, t11 = other + down * left[0], same * right[1] + down * right[0]
        left[0] = t00 * same + t01 * up
        right[0] = t01 * same + t00 * down
        right[1] = t11 * same + t10 * down
        for j in range(i + 1, pairs):
            left = S + cell(rank, 2 * i, 2 * j)
            right = left + PANEL
            t00, t01 = same * left[0] + up * left[1], same * right[0] + up * right[1]
            t10, t11 = same * left[1] + down * left[0], same * right[1] + down * right[0]
            other = atoms[j].twist * phi[2 * j + 1]
            left[0] = t00 * phi[2 * j] + t01 * phi[2 * j + 1]
            left[1] = t10 * phi[2 * j] + t11 * phi[2 * j + 1]
            right[0] = t01 * phi[2 * j] + t00 * other
            right[1] = t11 * phi[2 * j] + t10 * other
        for j in range(2 * pairs, rank):
            left = S + cell(rank, 2 * i, j)
            t00, t10 = same * left[0] + up * left[1], same * left[1] + down * left[0]
            left[0] = t00 * phi[j]
            left[1] = t10 * phi[j]
    for i in range(2 * pairs, rank):
        for j in range(i, rank):
            S[cell(rank, i, j)] *= phi[i] * phi[j]


cdef inline void small_step(
    const int pairs, const int rank, const bint mixed, Group* group, const vec* phi, int n, double variance,
    int channel, vec* S, vec* f, vec* chi2,
) noexcept nogil:
    cdef vec gain[SMALL_RANK]
    cdef const Atom* atoms = group.kernel.atoms
    cdef const vec* u = group.kernel.readers + channel * rank
    cdef const vec* v = group.kernel.writers + channel * rank
    cdef vec pivot = noise_of(group, channel, variance), z = group.residual[n], inverse, w
    cdef int i, j

    for i in range(rank):
        gain[i] = v[i]
        for j in range(rank):
            if mixed:
                gain[i] -= S[cell(rank, min(i, j), max(i, j))] * u[j]
            elif j >= 2 * pairs or j % 2 == 0:
                gain[i] -= S[cell(rank, min(i, j), max(i, j))]
        if mixed:
            pivot += u[i] * gain[i]
            z -= u[i] * f[i]
        elif i >= 2 * pairs or i % 2 == 0:
            pivot += gain[i]
            z -= f[i]
    inverse = splat(1) / pivot
    group.pivot[n] = pivot
    # Turning first costs a turn of the gain, but need not wait for the division.
    turn_triangle(pairs, rank, phi, atoms, S)
    turn(pairs, rank, phi, atoms, gain)
    turn(pairs, rank, phi, atoms, f)
    chi2[0] += z * z * inverse
    for i in range(rank):
        w = gain[i] * inverse
        f[i] += w * z
        for j in range(i, rank):
            S[cell(rank, i, j)] += w * gain[j]


cdef inline void fetch_transition(
    const int rank, const int degree, const Group* group, const int* node, const double* remainder, int n, vec* phi
) noexcept nogil:
    if degree == NO_TABLE:
        copy(phi, group.phi + n * rank, rank)
    else:
        interpolate(rank, degree, group.table, node + n, remainder + n, 1, phi)


cdef inline vec transition_entry(
    int rank, const int degree, const Group* group, Observations data, Py_ssize_t start, int n, int i
) noexcept nogil:
    if degree == NO_TABLE:
        return group.phi[n * rank + i]
    cdef const vec* row = group.table + data.node[start + n] * (degree + 1) * rank
    return polynomial(rank, degree, row + i, data.remainder[start + n])


cdef inline void copy_triangle(const int rank, vec* target, const vec* source) noexcept nogil:
    cdef int i, j
    for i in range(rank):
        for j in range(i, rank):
            target[cell(rank, i, j)] = source[cell(rank, i, j)]


cdef inline void small_sweep(
    const int pairs, const int singles, const bint mixed, const int abreast, const int degree, Group* groups,
    Observations data, Py_ssize_t start, int count,
) noexcept nogil:
    """Called with literal sizes, this unrolls and keeps S in registers.

    Each step waits on a division; a second group abreast fills that wait. Given the `degree` of the groups'
    tables, it reads them as it goes; given NO_TABLE, it has the chunk's transitions made beforehand.
    """
    cdef int rank = 2 * pairs + singles, channel = 0, g, n
    cdef const int* channels = groups.channel
    cdef const double* variance = groups.variance
    cdef const int* node = NULL
    cdef const double* remainder = NULL
    cdef vec S[2][SMALL_CELLS]
    cdef vec f[2][SMALL_RANK]
    cdef vec chi2[2]
    cdef vec phi[SMALL_RANK]

    if degree == NO_TABLE:
        for g in range(abreast):
            feed_transitions(rank, &groups[g], data, start, count)
    else:
        node = &data.node[start]
        remainder = &data.remainder[start]
    for g in range(abreast):
        copy_triangle(rank, S[g], groups[g].S)
        copy(f[g], groups[g].states, rank)
        chi2[g] = splat(0)
    for n in range(count):
        if mixed:
            channel = channels[n]
        fetch_transition(rank, degree, &groups[0], node, remainder, n, phi)
        small_step(pairs, rank, mixed, &groups[0], phi, n, variance[n], channel, S[0], f[0], &chi2[0])
        if abreast == 2:
            fetch_transition(rank, degree, &groups[1], node, remainder, n, phi)
            small_step(pairs, rank, mixed, &groups[1], phi, n, variance[n], channel, S[1], f[1], &chi2[1])
    for g in range(abreast):
        copy_triangle(rank, groups[g].S, S[g])
        copy(groups[g].states, f[g], rank)
        groups[g].chi2 += chi2[g]


cdef inline void subtract_products(const int points, int size, const vec* S, const vec* u, vec* v) noexcept nogil:
    """v -= S u, for the rows of u and v of several points."""
    cdef vec total[BLOCK][PANEL]
    cdef const vec* entries
    cdef const vec* own = S
    cdef vec s
    cdef Py_ssize_t panel, top, above, i, j, p
    for panel in range(size // PANEL):
        top, entries = panel * PANEL, S + panel * PANEL * PANEL
        for p in range(points):
            for i in range(PANEL):
                total[p][i] = v[p * size + top + i]
        for above in range(panel):
            for j in range(PANEL):
                for i in range(PANEL):
                    s = entries[i * PANEL + j]
                    for p in range(points):
                        total[p][i] -= s * u[p * size + above * PANEL + j]
            entries += (size - above * PANEL - PANEL) * PANEL
        for j in range(PANEL):
            for i in range(PANEL):
                s = own[max(i, j) * PANEL + min(i, j)]
                for p in range(points):
                    total[p][i] -= s * u[p * size + top + j]
        own += PANEL * PANEL
        for j in range(top + PANEL, size):
            for i in range(PANEL):
                s = own[i]
                for p in range(points):
                    total[p][i] -= s * u[p * size + j]
            own += PANEL
        for p in range(points):
            for i in range(PANEL):
                v[p * size + top + i] = total[p][i]


cdef inline void add_gains(const int points, int size, vec* S, const vec* gain, const vec* inverse) noexcept nogil:
    """S += gain gain' / D, for each of several points."""
    cdef vec w[BLOCK][PANEL]
    cdef vec column[BLOCK]
    cdef vec s
    cdef Py_ssize_t panel, top, i, j, p
    for panel in range(size // PANEL):
        top = panel * PANEL
        for p in range(points):
            for i in range(PANEL):
                w[p][i] = gain[p * size + top + i] * inverse[p]
        for j in range(top, size):
            for p in range(points):
                column[p] = gain[p * size + j]
            for i in range(PANEL):  # what this puts below the diagonal is never read
                s = S[i]
                for p in range(points):
                    s += w[p][i] * column[p]
                S[i] = s
            S += PANEL


cdef inline void moving_steps(const int points, int size, Group* group, int first, const vec* u, vec* v) noexcept nogil:
    """Take several points with two passes over S, as a blocked Cholesky factorisation does. v becomes their gains."""
    cdef vec shared[BLOCK][BLOCK]  # the covariance of the points, given those before; then its factor
    cdef vec z[BLOCK]
    cdef vec inverse[BLOCK]
    cdef vec gain[BLOCK]
    cdef vec* f = group.states
    cdef vec state
    cdef Py_ssize_t i, p, q, r
    subtract_products(points, size, group.S, u, v)
    for p in range(points):
        z[p] = group.residual[first + p]
        for q in range(p):
            shared[p][q] = splat(0)
        shared[p][p] = noise_of(group, group.channel[first + p], group.variance[first + p])
    for i in range(size):
        for p in range(points):
            z[p] -= u[p * size + i] * f[i]
            for q in range(p + 1):
                shared[p][q] += u[p * size + i] * v[q * size + i]
    for q in range(points):
        group.pivot[first + q], inverse[q] = shared[q][q], splat(1) / shared[q][q]
        group.chi2 += z[q] * z[q] * inverse[q]
        for p in range(q + 1, points):
            shared[q][p] = shared[p][q] * inverse[q]
            z[p] -= shared[q][p] * z[q]
            for r in range(q + 1, p + 1):
                shared[p][r] -= shared[p][q] * shared[q][r]
        z[q] *= inverse[q]
    for i in range(size):
        state = f[i]
        for p in range(points):
            gain[p] = v[p * size + i]
            for q in range(p):
                gain[p] -= shared[q][p] * gain[q]
            if p:
                v[p * size + i] = gain[p]
            state += gain[p] * z[p]
        f[i] = state
    add_gains(points, size, group.S, v, inverse)


cdef inline void move_frame(
    const bint mixed, const int degree, Group* group, Observations data, Py_ssize_t start, int first, int count,
    vec* frame,
) noexcept nogil:
    """Write P' u and inverse(P) v at each point, and leave `frame` at the P of the next. One atom at a time."""
    cdef const Kernel* k = &group.kernel
    cdef int pairs = k.shape.pairs, rank = k.shape.rank, size = padded(rank), offset = 0, a, i, n
    cdef const int* channel = group.channel + first
    cdef vec same, up, down, twist, inverse, v0, v1, step_same, step_up
    cdef vec* reader
    cdef vec* writer
    for a in range(pairs):
        i, twist = 2 * a, k.atoms[a].twist
        same, up, reader, writer = frame[i], frame[i + 1], group.readers + i, group.writers + i
        for n in range(count):
            down = twist * up
            reader[0], reader[1] = same, up
            if mixed:
                offset = channel[n] * rank
                v0, v1 = k.readers[offset + i], k.readers[offset + i + 1]
                reader[0], reader[1] = same * v0 + down * v1, same * v1 + up * v0
            v0, v1 = k.writers[offset + i], k.writers[offset + i + 1]
            inverse = splat(1) / (same * same - up * down)
            writer[0], writer[1] = (same * v0 - up * v1) * inverse, (same * v1 - down * v0) * inverse
            step_same = transition_entry(rank, degree, group, data, start, first + n, i)
            step_up = transition_entry(rank, degree, group, data, start, first + n, i + 1)
            same, up = same * step_same + down * step_up, same * step_up + up * step_same
            reader, writer = reader + size, writer + size
        frame[i], frame[i + 1] = same, up
    for i in range(2 * pairs, rank):
        for n in range(count):
            offset = channel[n] * rank if mixed else 0
            group.readers[n * size + i] = frame[i] * k.readers[offset + i]
            group.writers[n * size + i] = k.writers[offset + i] / frame[i]
            frame[i] *= transition_entry(rank, degree, group, data, start, first + n, i)


cdef void moving_sweep(Group* group, Observations data, Py_ssize_t start, int count) noexcept nogil:
    """Work in a frame that moves with the state, where u and v turn and S does not: half the work.

    The frame is the transition P since it was last reset, which is at the kernel's horizon.
    """
    cdef const Kernel* k = &group.kernel
    cdef int pairs = k.shape.pairs, rank = k.shape.rank, size = padded(rank), first = 0, run, n
    cdef int longest = max(RUN_VECTORS // size // BLOCK, 1) * BLOCK
    cdef vec* f = group.states
    cdef vec* frame = f + size
    cdef const vec* u
    cdef vec* v
    # A degree higher is for the high frequencies of a comb.
    cdef bint reads_table = not is_mixed(k) and USUAL_DEGREE <= group.degree <= USUAL_DEGREE + 1

    if not reads_table:
        feed_transitions(rank, group, data, start, count)
    while first < count:
        if group.elapsed > k.horizon:
            turn_triangle(pairs, rank, frame, k.atoms, group.S)
            turn(pairs, rank, frame, k.atoms, f)
            copy(frame, k.u, rank)
            group.elapsed = 0
        run = 0
        while run < min(count - first, longest) and group.elapsed <= k.horizon:
            group.elapsed += group.lag[first + run]
            run += 1
        if is_mixed(k):
            move_frame(True, NO_TABLE, group, data, start, first, run, frame)
        elif not reads_table:
            move_frame(False, NO_TABLE, group, data, start, first, run, frame)
        elif group.degree == USUAL_DEGREE:
            move_frame(False, USUAL_DEGREE, group, data, start, first, run, frame)
        else:
            move_frame(False, USUAL_DEGREE + 1, group, data, start, first, run, frame)

        n = 0
        while n < run:
            u, v = group.readers + n * size, group.writers + n * size
            if n + BLOCK <= run:
                moving_steps(BLOCK, size, group, first + n, u, v)
                n += BLOCK
            else:
                moving_steps(1, size, group, first + n, u, v)
                n += 1
        first += run


cdef void product_sweep(Group* group, Observations data, Py_ssize_t start, int count) noexcept nogil:
    """For products of pairs, with the whole of S."""
    cdef const Kernel* k = &group.kernel
    cdef int rank = k.shape.rank, n, i, channel
    cdef vec* f = group.states
    cdef vec* g = f + rank
    cdef const vec* u
    cdef const vec* phi
    cdef vec z, inverse
    feed_transitions(k.shape.width, group, data, start, count)
    for n in range(count):
        channel, phi = group.channel[n], group.phi + n * k.shape.width
        u = k.readers + channel * rank
        for i in range(rank):
            g[i] = k.writers[channel * rank + i] - dot(group.S + i * rank, u, rank)
        group.pivot[n] = noise_of(group, channel, group.variance[n]) + dot(u, g, rank)
        inverse, z = splat(1) / group.pivot[n], group.residual[n] - dot(u, f, rank)
        group.chi2 += z * z * inverse
        add_outer(k, False, group.S, inverse, g, g)
        add_scaled(f, z * inverse, g, rank)
        advance(k, phi, f, False)
        advance_columns(k, phi, group.S, rank, rank, 1, False)
        advance_columns(k, phi, group.S, rank, 1, rank, False)


cdef inline void turn_both(const vec* phi, const Atom* atoms, vec* x, const int step) noexcept nogil:
    """x <- Phi x, for one product of two pairs."""
    cdef vec a, b
    cdef int pair, i, low, high
    for pair in range(2):
        for i in range(2):
            low = i * (1 + pair) * step
            high = low + (2 - pair) * step
            a, b = x[low], x[high]
            x[low] = phi[2 * pair] * a + phi[2 * pair + 1] * b
            x[high] = phi[2 * pair] * b + (atoms[pair].twist * phi[2 * pair + 1]) * a


cdef void square_sweep(Group* group, Observations data, Py_ssize_t start, int count) noexcept nogil:
    """`product_sweep` unrolled for one product of two pairs, which is what a Matern-5/2 kernel is."""
    cdef const Kernel* k = &group.kernel
    cdef vec S[16]
    cdef vec f[4]
    cdef vec g[4]
    cdef const vec* u
    cdef vec z, inverse
    cdef int n, i, j
    feed_transitions(4, group, data, start, count)
    copy(S, group.S, 16)
    copy(f, group.states, 4)
    for n in range(count):
        u = k.readers + group.channel[n] * 4
        for i in range(4):
            g[i] = k.writers[group.channel[n] * 4 + i] - dot(&S[4 * i], u, 4)
        group.pivot[n] = noise_of(group, group.channel[n], group.variance[n]) + dot(u, g, 4)
        inverse, z = splat(1) / group.pivot[n], group.residual[n] - dot(u, f, 4)
        group.chi2 += z * z * inverse
        for i in range(4):
            f[i] += g[i] * inverse * z
            for j in range(4):
                S[4 * i + j] += g[i] * inverse * g[j]
        if group.lag[n] != 0:
            turn_both(group.phi + 4 * n, k.atoms, f, 1)
            for i in range(4):
                turn_both(group.phi + 4 * n, k.atoms, &S[i], 4)
            for i in range(4):
                turn_both(group.phi + 4 * n, k.atoms, &S[4 * i], 1)
    copy(group.S, S, 16)
    copy(group.states, f, 4)


cdef void general_sweep(Group* group, Observations data, Py_ssize_t start, int count) noexcept nogil:
    """For exposures that overlap or are too long to fold, and for errors that a night shares."""
    cdef Kernel* k = &group.kernel
    cdef Step* step = &group.step
    cdef vec* f = group.states
    cdef vec* w = f + k.size
    cdef vec z, variance
    cdef int n
    feed_transitions(k.shape.width, group, data, start, count)
    for n in range(count):
        prepare_readers(k, step, start + n)
        variance = k.scales[group.channel[n]] * group.variance[n]
        group.pivot[n] = eliminate(k, step, False, variance, group.S, w, w + k.size)
        z = group.residual[n] - dot(step.reader, f, k.size)
        group.chi2 += z * z / group.pivot[n]
        take_step(k, step, f, False)
        add_scaled(f, z, w, k.size)
        copy(step.phi, group.phi + n * k.shape.width, k.shape.width)
