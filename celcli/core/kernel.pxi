# A kernel k(lag) = u' exp(F lag) v, and its transition Phi = exp(F lag).
#
# F is built from atoms. A single is the 1x1 matrix -c. A pair is [[-c, 1], [c^2 - w^2, -c]], for a
# damping c and a stiffness w^2; its transition is [[C, S], [(c^2 - w^2) S, C]]. A block of F is a single,
# or the Kronecker sum of some pairs, and u picks the first state of each block.
#
# A transition is stored as C and S of each pair, then the decay of each single.
#
# Each series may have a u and a v of its own. A track is the states of one process that some series sees with a lag;
# that series' offset on the track is added to its times.
#
# Each lane holds its variances in a unit of its own, near their size, so that no sum leaves the range of a double
# whatever the unit of the data. That unit is a power of two, so the change rounds nothing.

cdef struct Shape:
    int rank
    int pairs
    int singles
    int width            # vectors in a stored transition
    int order            # the most pairs in one block
    int coupling_count
    int block_count
    const int* couplings  # (coupling_count, 3): a pair, and two states that it turns into each other
    const int* heads      # (block_count,): the first state of each block
    int series            # with a u and a v of their own: none, or all
    int tracks
    const int* track      # (rank,): that of each state, if there are any
    int rows              # of coefficients


@cython.final
cdef class Layout:
    """The structure of a kernel: the number of pairs in each block. Singles have 0, and come last.

    Its coefficients are rows: v; each atom's damping; each pair's stiffness; then u of each of the `series`, v of
    each, and the offsets of each on every track.
    """

    cdef Shape shape
    cdef Workspace memory
    cdef readonly int rank, rows

    def __cinit__(self, orders, int series, track):
        cdef int start = 0, pair = 0, count = 0, block, order, bit, state
        orders, track = list(orders), list(track)
        singles = orders.count(0)
        if any(orders[len(orders) - singles:]) or not all([0 <= order <= 12 for order in orders]):
            raise ValueError("a block has 0 to 12 pairs, and those with none come last")
        self.memory = Workspace()
        cdef int* heads = <int*> self.memory.take(len(orders) * sizeof(int))
        cdef int* couplings = <int*> self.memory.take(
            3 * sum([(order << order) // 2 for order in orders]) * sizeof(int)
        )
        for block, order in enumerate(orders):
            heads[block] = start
            for bit in reversed(range(order)):
                for state in range(1 << order):
                    if not state & (1 << bit):
                        couplings[3 * count] = pair
                        couplings[3 * count + 1] = start + state
                        couplings[3 * count + 2] = start + state + (1 << bit)
                        count += 1
                pair += 1
            start += 1 << order
        if series < 0 or (track and (len(track) != start or min(track) < 0 or not series)):
            raise ValueError("tracks need series, and each state must be on one")
        cdef int tracks = max(track, default=-1) + 1
        cdef int* own_track = <int*> self.memory.take(start * sizeof(int))
        for state in range(start):
            own_track[state] = track[state] if track else 0
        self.rank, self.rows = start, start + 2 * pair + singles + series * (2 * start + tracks)
        self.shape = Shape(
            start, pair, singles, 2 * pair + singles, max(orders, default=0), count, len(orders),
            couplings, heads, series, tracks, own_track, self.rows,
        )


cdef struct Atom:
    vec damping
    vec twist    # c^2 - w^2: positive where overdamped
    vec fade     # -log2(e) times the slowest rate of decay
    vec turns    # half turns a day
    vec spread   # -log2(e) times the difference of the two rates, where overdamped
    vec inverse  # 1 / sqrt|twist|
    bint any_overdamped


cdef struct Range:
    double least
    double most


cdef Range range_of(const double[:] variances) noexcept nogil:
    """Return the least and the most of some variances, or zeros if there are none."""
    cdef Range found = Range(variances[0] if variances.shape[0] else 0, 0)
    cdef Py_ssize_t n
    for n in range(variances.shape[0]):
        found.least = min(found.least, variances[n])
        found.most = max(found.most, variances[n])
    return found


cdef struct Kernel:
    Shape shape
    Plan plan
    int size        # of a state, with its slots and then its nights
    Atom* atoms
    vec* u
    vec* v
    vec* own        # (2, series, rank): each series' u, then its v
    vec* offsets    # (series, tracks)
    vec* averaged   # (2, channels, rank): those of `own`, each over its channel's exposure
    vec* readers    # (channels, rank): u as each channel sees it, from the start of its extent
    vec* writers    # likewise v, to the end
    vec* variances  # (channels,): k(0), likewise
    vec* whites     # (channels,): variance added to the diagonal
    vec* scales     # (channels,): what a point's own variance is multiplied by, with `per_unit`
    vec* nightly    # (nightly terms, 2, series): each series' u, and then its v, for the state of a night
    vec unit        # of `own`'s products, and so of `variances` and `whites`
    vec per_unit    # 1 / unit, which brings a variance of the data to it
    vec per_root    # 1 / sqrt(unit), which does so for a value
    vec valid       # 1, or 0 in a lane whose coefficients are unusable
    double rate     # the largest |eigenvalue| of any atom in any lane
    double decay    # likewise, the fastest decay
    double horizon  # the longest lag whose transition can be inverted without losing digits
    vec* phi        # scratch: a transition
    vec* spare      # scratch: five states


cdef int allocate_kernel(Kernel* k, Layout layout, Schedule schedule, Workspace memory, int more) except -1:
    """With room for `more` channels than the schedule has."""
    if layout.shape.series not in (0, schedule.plan.series_count):
        raise ValueError("the layout has other series than the schedule")
    k.shape, k.plan, k.size = layout.shape, schedule.plan, layout.rank + schedule.slots + schedule.night_states
    k.atoms = <Atom*> memory.take((k.shape.pairs + k.shape.singles) * sizeof(Atom))
    k.u = memory.vectors(k.shape.rank)
    k.v = memory.vectors(k.shape.rank)
    k.own = memory.vectors(k.plan.series_count * (2 * k.shape.rank + k.shape.tracks))
    k.offsets = k.own + 2 * k.plan.series_count * k.shape.rank
    k.averaged = memory.vectors(2 * k.plan.channels * k.shape.rank)
    k.readers = memory.vectors((k.plan.channels + more) * k.shape.rank)
    k.writers = memory.vectors((k.plan.channels + more) * k.shape.rank)
    k.variances = memory.vectors(k.plan.channels)
    k.whites = memory.vectors(k.plan.channels + more)
    k.scales = memory.vectors(k.plan.channels + more)
    clear(k.scales, k.plan.channels + more)
    k.nightly = memory.vectors(2 * k.plan.nightly_terms * k.plan.series_count)
    k.phi = memory.vectors(k.shape.width)
    k.spare = memory.vectors(5 * k.shape.rank)
    return 0


cdef void load_kernel(
    Kernel* k,
    const double* coefficients,  # (rows + series, walkers): the layout's, then each series' white variance
    Py_ssize_t first,
    Py_ssize_t walkers,
    Range noise,                 # of the variances that the points add
) noexcept nogil:
    """Take walker first + i into lane i. An unusable one becomes white noise, and is marked."""
    cdef int rank = k.shape.rank, atoms = k.shape.pairs + k.shape.singles, rows = k.shape.rows, i, row
    cdef int shared = rank + k.shape.width  # the rows before those of the series
    cdef int offsets = rows - k.shape.series * k.shape.tracks  # the first row of those
    cdef const double* column
    cdef double x, damping
    cdef bint valid, is_rate, is_offset

    clear(k.u, rank)
    for row in range(k.shape.block_count):
        k.u[k.shape.heads[row]] = splat(1)
    for row in range(atoms):
        k.atoms[row].any_overdamped = False
    k.rate, k.decay, k.horizon = 0, 0, INFINITY

    for i in range(LANES):
        column = coefficients + min(first + i, walkers - 1)
        valid = True
        for row in range(rows + k.plan.series_count):
            x = column[row * walkers]
            is_rate = rank <= row < shared
            is_offset = offsets <= row < rows
            valid &= fabs(x) < (1e150 if is_rate or is_offset else INFINITY)  # so that their squares are finite
            valid &= x >= 0 or not (is_rate or row >= rows)
        set_lane(&k.valid, i, valid)
        for row in range(k.plan.channels):
            set_lane(&k.whites[row], i, column[(rows + k.plan.series[row]) * walkers] if valid else 1)
        for row in range(rank):
            set_lane(&k.v[row], i, column[row * walkers] if valid else 0)
        for row in range(shared, rows):
            set_lane(&k.own[row - shared], i, column[row * walkers] if valid else 0)
        for row in range(atoms):
            damping = column[(rank + row) * walkers] if valid else 0
            if valid and row < k.shape.pairs:
                set_atom(k, row, i, damping, column[(rank + atoms + row) * walkers])
            else:
                set_atom(k, row, i, damping, -1)
    for i in range(0 if k.shape.series else k.plan.series_count):
        copy(k.own + i * rank, k.u, rank)
        copy(k.own + (k.plan.series_count + i) * rank, k.v, rank)
    if k.shape.series:
        balance_blocks(k)
    change_unit(k, noise)


cdef void load_nightly(
    Kernel* k,
    const double* sigmas,  # (nightly terms, series, walkers)
    Py_ssize_t first,
    Py_ssize_t walkers,
) noexcept nogil:
    """It comes after `load_kernel`, which chooses the unit. As in the kernel, v has all of that and u none."""
    cdef int series = k.plan.series_count, term, s
    cdef vec* u
    cdef vec most
    for term in range(k.plan.nightly_terms):
        u, most = k.nightly + 2 * term * series, splat(DBL_MIN)
        for s in range(series):
            u[s] = gather(sigmas + (term * series + s) * walkers, first, walkers)
            most = larger(most, magnitude(u[s]))
        for s in range(series):
            u[series + s] = (u[s] * k.per_root) * (most * k.per_root)
            u[s] /= most


cdef void balance_blocks(Kernel* k) noexcept nogil:
    """Move each block's size from u to v. The covariances stay as they are, and S comes to have their size."""
    cdef int rank = k.shape.rank, series = k.shape.series, block, end, s, i
    cdef vec size, power
    for block in range(k.shape.block_count):
        end = k.shape.heads[block + 1] if block + 1 < k.shape.block_count else rank
        size = splat(0)
        for s in range(series):
            for i in range(k.shape.heads[block], end):
                size = larger(size, magnitude(k.own[s * rank + i]))
        power = clamp(exponent(size), -1022, 1022)
        for s in range(series):
            for i in range(k.shape.heads[block], end):
                k.own[s * rank + i] *= power_of_two(ROUNDER - power)
                k.own[(series + s) * rank + i] *= power_of_two(ROUNDER + power)


cdef void change_unit(Kernel* k, Range noise) noexcept nogil:
    """Bring v and the white variances to a unit midway, in the log, between the points' least and most variance."""
    cdef int rank = k.shape.rank, series = k.plan.series_count, c, i
    cdef vec least = splat(DBL_MAX), most = splat(0), variance, half_power
    for c in range(k.plan.channels):
        variance = magnitude(dot(own_vector(k, c, False), own_vector(k, c, True), rank) + k.whites[c])
        least = smaller(least, variance)
        most = larger(most, variance)
    least = larger(least, splat(noise.least))
    most = larger(most, splat(noise.most))
    least = where_positive(least, least, most)
    half_power = clamp(0.25 * (exponent(least) + exponent(most)), -511, 511)
    k.per_root = power_of_two(ROUNDER - half_power)
    k.per_unit = k.per_root * k.per_root
    k.unit = splat(1) / k.per_unit
    for i in range(series * rank, 2 * series * rank):
        k.own[i] *= k.per_unit
    for c in range(k.plan.channels):
        k.whites[c] *= k.per_unit


cdef inline bint is_mixed(const Kernel* k) noexcept nogil:
    """Whether some point is read by another vector than the plain u."""
    return k.plan.channels > 1 or k.shape.series


cdef inline const vec* own_vector(const Kernel* k, int channel, bint is_v) noexcept nogil:
    return k.own + (is_v * k.plan.series_count + k.plan.series[channel]) * k.shape.rank


cdef inline vec offset_of(const Kernel* k, int channel, int track) noexcept nogil:
    return k.offsets[k.plan.series[channel] * k.shape.tracks + track] if k.shape.tracks else splat(0)


cdef inline void set_atom(Kernel* k, int index, int i, double damping, double stiffness) noexcept nogil:
    """Set lane i of an atom; a negative stiffness makes it a single."""
    cdef Atom* atom = &k.atoms[index]
    cdef double twist = damping * damping - stiffness if stiffness >= 0 else 0
    cdef double root = max(sqrt(fabs(twist)), 1e-100)  # never 0, so critical damping is no special case
    cdef bint overdamped = twist > 0
    cdef double fastest = damping + root if overdamped else damping
    cdef double slowest = stiffness / fastest if overdamped else damping
    # Plain decay only risks overflow. Near critical damping and past it, the two states part ways.
    cdef bint rigid = stiffness < 0 or -16 * twist >= damping * damping

    set_lane(&atom.damping, i, damping)
    set_lane(&atom.twist, i, twist)
    set_lane(&atom.fade, i, -M_LOG2E * slowest)
    set_lane(&atom.turns, i, M_1_PI * root)
    set_lane(&atom.spread, i, -2 * M_LOG2E * root)
    set_lane(&atom.inverse, i, 1 / root)
    atom.any_overdamped |= overdamped
    k.rate = max(k.rate, damping + root)
    k.decay = max(k.decay, fastest)
    k.horizon = min(k.horizon, (80 if rigid else 2) / fastest)


cdef inline void pair_transition(const Atom* atom, bint any_overdamped, vec lag, vec* phi) noexcept nogil:
    cdef vec size = vector_exp2(atom.fade * lag)
    cdef vec sine, cosine, half
    scaled_sincospi(atom.turns * lag, size, &sine, &cosine)
    if any_overdamped:
        half = 0.5 * size * vector_exp2m1(atom.spread * lag)
        sine = where_positive(atom.twist, -half, sine)
        cosine = where_positive(atom.twist, size + half, cosine)
    phi[0] = cosine
    phi[1] = sine * atom.inverse


cdef void transition(const Kernel* k, vec lag, vec* phi) noexcept nogil:
    cdef int pairs = k.shape.pairs, a
    for a in range(pairs):
        pair_transition(&k.atoms[a], k.atoms[a].any_overdamped, lag, phi + 2 * a)
    for a in range(pairs, pairs + k.shape.singles):
        phi[pairs + a] = vector_exp2(k.atoms[a].fade * lag)


cdef inline void advance_columns(
    const Kernel* k, const vec* phi, vec* x, int count, int state_step, int column_step, bint transposed
) noexcept nogil:
    """Multiply `count` states by the transition or its transpose, in place."""
    cdef const int* coupling = k.shape.couplings
    cdef vec same, up, down, a, b
    cdef vec* first
    cdef vec* second
    cdef int i, j
    for i in range(k.shape.coupling_count):
        same, up = phi[2 * coupling[0]], phi[2 * coupling[0] + 1]
        down = k.atoms[coupling[0]].twist * up
        if transposed:
            up, down = down, up
        first, second = x + coupling[1] * state_step, x + coupling[2] * state_step
        for j in range(count):
            a, b = first[j * column_step], second[j * column_step]
            first[j * column_step] = same * a + up * b
            second[j * column_step] = same * b + down * a
        coupling += 3
    for i in range(k.shape.singles):
        same = phi[2 * k.shape.pairs + i]
        first = x + (k.shape.rank - k.shape.singles + i) * state_step
        for j in range(count):
            first[j * column_step] *= same


cdef void advance(const Kernel* k, const vec* phi, vec* x, bint transposed) noexcept nogil:
    """x <- Phi x, or Phi' x."""
    advance_columns(k, phi, x, 1, 1, 0, transposed)


cdef inline void add_scaled(vec* x, vec factor, const vec* y, int rank) noexcept nogil:
    cdef int i
    for i in range(rank):
        x[i] += factor * y[i]
