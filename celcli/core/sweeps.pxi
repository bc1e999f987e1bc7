# The Cholesky factorisation and its forward solve, in one pass over a chunk:
#
#     g = v - S u      D = noise + u' g      w = g / D      z = residual - u' f
#     S <- Phi (S + g w') Phi'      f <- Phi (f + w z)      chi2 += z^2 / D
#
# Four sweeps do this same sum. All but the last have the exposures folded in; the first two take no products of pairs.
# Where they are `mixed`, each point has the u and v of its channel.

cdef enum:
    SMALL_RANK = 8     # the most that `small_sweep` takes
    SMALL_CELLS = 48   # cells(SMALL_RANK)
    PANEL = 4          # rows of S that `moving_sweep` holds in registers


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
    cdef vec pivot = group.kernel.whites[channel] + variance, z = group.residual[n], inverse, w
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
    cdef const int* channels = groups.kernel.plan.channel + start
    cdef const double* variance = &data.variance[start]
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


cdef inline void update_and_subtract(
    int rank, vec* S, const vec* gain, const vec* w, const vec* u, vec* out
) noexcept nogil:
    """S += gain w', then out -= S u, reading and writing S once. `rank` is padded."""
    cdef vec row_gain[PANEL]
    cdef vec row_u[PANEL]
    cdef vec row_out[PANEL]
    cdef vec s, column_w, column_u, column_out
    cdef Py_ssize_t panel, top, i, j
    for panel in range(rank // PANEL):
        top = panel * PANEL
        for i in range(PANEL):
            row_gain[i], row_u[i], row_out[i] = gain[top + i], u[top + i], out[top + i]
        for j in range(PANEL):
            column_w = w[top + j]
            for i in range(j + 1):
                s = S[i] + row_gain[i] * column_w
                S[i] = s
                row_out[i] -= s * row_u[j]
                if i < j:
                    row_out[j] -= s * row_u[i]
            S += PANEL
        for j in range(top + PANEL, rank):
            column_w, column_u, column_out = w[j], u[j], out[j]
            for i in range(PANEL):
                s = S[i] + row_gain[i] * column_w
                S[i] = s
                row_out[i] -= s * column_u
                column_out -= s * row_u[i]
            out[j] = column_out
            S += PANEL
        for i in range(PANEL):
            out[top + i] = row_out[i]


cdef void moving_sweep(Group* group, Observations data, Py_ssize_t start, int count) noexcept nogil:
    """Work in a frame that moves with the state, where u and v turn and S does not: half the work.

    The frame is the transition P since it was last reset; there u is P' u and v is inverse(P) v. It is
    reset at the kernel's horizon. The update of S waits for the next point, to share its pass over S.
    """
    cdef const Kernel* k = &group.kernel
    cdef const Atom* atoms = k.atoms
    cdef bint mixed = k.plan.channels > 1
    cdef int pairs = k.shape.pairs, rank = k.shape.rank, size = padded(rank), channel = k.plan.channel[start], n
    cdef const vec* v = k.writers + channel * rank
    cdef Py_ssize_t i
    cdef vec* f = group.states
    cdef vec* frame = f + size  # as stored, this is also P' u for the plain u
    cdef vec* gain = f + 2 * size
    cdef vec* w = f + 3 * size
    cdef vec* fresh = f + 4 * size
    cdef vec* reader = f + 5 * size if mixed else frame
    cdef const vec* phi
    cdef vec pivot, pivot_odd, z, z_odd, inverse, same, up, down

    feed_transitions(rank, group, data, start, count)
    for n in range(count):
        if group.elapsed > k.horizon:
            turn_triangle(pairs, rank, frame, atoms, group.S)
            turn(pairs, rank, frame, atoms, f)
            turn(pairs, rank, frame, atoms, gain)
            turn(pairs, rank, frame, atoms, w)
            copy(frame, k.u, rank)
            copy(fresh, v, rank)
            group.elapsed = 0
        if mixed:
            copy(reader, k.readers + channel * rank, rank)
            advance(k, frame, reader, True)
        update_and_subtract(size, group.S, gain, w, reader, fresh)

        pivot, pivot_odd = k.whites[channel] + data.variance[start + n], splat(0)
        z, z_odd = group.residual[n], splat(0)
        for i in range(size // 2):
            pivot += reader[2 * i] * fresh[2 * i]
            pivot_odd += reader[2 * i + 1] * fresh[2 * i + 1]
            z -= reader[2 * i] * f[2 * i]
            z_odd -= reader[2 * i + 1] * f[2 * i + 1]
        pivot, z = pivot + pivot_odd, z + z_odd
        inverse = splat(1) / pivot
        group.pivot[n] = pivot
        group.chi2 += z * z * inverse
        for i in range(rank):
            same = fresh[i]
            gain[i] = same
            same = same * inverse
            w[i] = same
            f[i] += same * z

        if mixed and start + n + 1 < k.plan.points:
            channel = k.plan.channel[start + n + 1]
            v = k.writers + channel * rank
        phi = group.phi + n * rank
        group.elapsed += data.lag[start + n]
        for i in range(pairs):
            same = frame[2 * i] * phi[2 * i] + frame[2 * i + 1] * (atoms[i].twist * phi[2 * i + 1])
            up = frame[2 * i] * phi[2 * i + 1] + frame[2 * i + 1] * phi[2 * i]
            down = atoms[i].twist * up
            inverse = splat(1) / (same * same - up * down)
            frame[2 * i], frame[2 * i + 1] = same, up
            fresh[2 * i], fresh[2 * i + 1] = (
                (same * v[2 * i] - up * v[2 * i + 1]) * inverse,
                (same * v[2 * i + 1] - down * v[2 * i]) * inverse,
            )
        for i in range(2 * pairs, rank):
            frame[i] *= phi[i]
            fresh[i] = v[i] / frame[i]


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
        channel, phi = k.plan.channel[start + n], group.phi + n * k.shape.width
        u = k.readers + channel * rank
        for i in range(rank):
            g[i] = k.writers[channel * rank + i] - dot(group.S + i * rank, u, rank)
        group.pivot[n] = k.whites[channel] + data.variance[start + n] + dot(u, g, rank)
        inverse, z = splat(1) / group.pivot[n], group.residual[n] - dot(u, f, rank)
        group.chi2 += z * z * inverse
        add_outer(group.S, inverse, g, g, rank)
        add_scaled(f, z * inverse, g, rank)
        advance(k, phi, f, False)
        advance_columns(k, phi, group.S, rank, rank, 1, False)
        advance_columns(k, phi, group.S, rank, 1, rank, False)


cdef void general_sweep(Group* group, Observations data, Py_ssize_t start, int count) noexcept nogil:
    """For exposures that overlap, or are too long to fold."""
    cdef Kernel* k = &group.kernel
    cdef Step* step = &group.step
    cdef vec* f = group.states
    cdef vec* w = f + k.size
    cdef vec z
    cdef int n
    feed_transitions(k.shape.width, group, data, start, count)
    for n in range(count):
        prepare_readers(k, step, start + n)
        group.pivot[n] = eliminate(k, step, splat(data.variance[start + n]), group.S, w, w + k.size)
        z = group.residual[n] - dot(step.reader, f, k.size)
        group.chi2 += z * z / group.pivot[n]
        take_step(k, step, f, False)
        add_scaled(f, z, w, k.size)
        copy(step.phi, group.phi + n * k.shape.width, k.shape.width)
