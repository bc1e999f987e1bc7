# What a sweep consumes and yields, a chunk of points at a time, so that all of it stays in cache:
# transitions and residuals go in, and the pivots D come out to make the determinant.

cdef enum:
    MAX_DEGREE = 6
    NO_TABLE = -1

TABLE_DEGREE = MAX_DEGREE
cdef double TOLERANCE = 1e-14  # of a tabled transition
TABLE_TOLERANCE = TOLERANCE


@cython.final
cdef class Observations:
    """The points as the likelihood reads them. `lag[n]` leads from the end of exposure n to that of the next.

    Where lags repeat, `lag[n] = node_lag[node[n]] + remainder[n]`; with no nodes, both are empty.
    Where each walker `merges` the series at its own offsets, there are no exposures, nights or nodes.
    """

    cdef Schedule schedule
    cdef const double[::1] value, variance, lag, node_lag, remainder
    cdef const int[::1] node
    cdef const double[:, ::1] design  # (points, columns) of the linear mean
    cdef double max_remainder
    cdef Range noise  # of `variance`
    cdef bint merges

    def __cinit__(self, Schedule schedule not None, value, variance, lag, design, node_lag, node, remainder, merges):
        self.value, self.variance, self.lag, self.design = value, variance, lag, design
        self.node_lag, self.node, self.remainder = node_lag, node, remainder
        self.schedule, self.merges = schedule, merges
        cdef Py_ssize_t count = len(value), tabled = count if len(node_lag) else 0, n
        if not schedule.plan.points == count == len(variance) == len(lag) == len(design):
            raise ValueError("there must be one entry for each point")
        if not tabled == len(node) == len(remainder):
            raise ValueError("a table needs a node and a remainder for each point")
        if merges and (tabled or schedule.plan.longest > 0 or schedule.night_states):
            raise ValueError("series with exposures, nights or a table cannot be merged")
        self.noise = range_of(self.variance)
        for n in range(tabled):
            if not 0 <= self.node[n] < self.node_lag.shape[0]:
                raise ValueError("a node is out of range")
            self.max_remainder = max(self.max_remainder, fabs(self.remainder[n]))


cdef struct Group:
    # LANES walkers on their way through the points.
    Kernel kernel
    Step step          # of the general sweep
    Py_ssize_t first   # the walker in lane 0
    bint general       # whether only the general sweep can take it
    int degree         # of the table's polynomials, or NO_TABLE
    vec* table         # (nodes, degree + 1, width)
    vec* weights       # the constant offset, then one for each column of the design; times `per_root`
    Py_ssize_t cursor  # the next row of the sparse mean
    const int* channel      # (chunk,)
    const double* variance  # (chunk,), in the unit of the data
    const double* lag       # (chunk,): the longest in any lane
    vec* lags          # (chunk,) where the lanes differ in them, else NULL
    vec* phi           # (chunk, width)
    vec* residual      # (chunk,)
    vec* pivot         # (chunk,)
    vec* S
    vec* states        # f, then a sweep's own
    vec* readers       # (chunk, padded rank): u in the moving frame
    vec* writers       # likewise v, and then the gain
    double elapsed     # since that frame was last reset
    vec chi2
    vec mantissa       # of the determinant
    vec exponent
    vec signs


cdef void build_table(Group* group, Observations data) noexcept nogil:
    """Expand the transition about each node, to the least degree that is exact for these walkers."""
    cdef Kernel* k = &group.kernel
    cdef int width = k.shape.width, pairs = k.shape.pairs, degree = 0, power, a
    cdef double reach = k.rate * data.max_remainder, error = reach, share
    cdef vec* row = group.table
    cdef vec* last
    cdef Py_ssize_t node

    while error > TOLERANCE and degree <= MAX_DEGREE:
        degree += 1
        error *= reach / (degree + 1)
    group.degree = degree if degree <= MAX_DEGREE and data.node_lag.shape[0] else NO_TABLE
    if group.degree == NO_TABLE:
        return
    for node in range(data.node_lag.shape[0]):
        transition(k, splat(data.node_lag[node]), row)
        for power in range(1, degree + 1):
            last, row, share = row, row + width, 1.0 / power
            for a in range(pairs):
                row[2 * a] = (k.atoms[a].twist * last[2 * a + 1] - k.atoms[a].damping * last[2 * a]) * share
                row[2 * a + 1] = (last[2 * a] - k.atoms[a].damping * last[2 * a + 1]) * share
            for a in range(pairs, pairs + k.shape.singles):
                row[pairs + a] = k.atoms[a].damping * last[pairs + a] * -share
        row += width


cdef inline vec polynomial(const int width, const int degree, const vec* row, double remainder) noexcept nogil:
    cdef vec x = row[degree * width], h = splat(remainder)
    cdef int power
    for power in range(degree - 1, -1, -1):
        x = x * h + row[power * width]
    return x


cdef inline void interpolate(
    const int width, const int degree, const vec* table, const int* node, const double* remainder,
    int count, vec* phi,
) noexcept nogil:
    cdef const vec* row
    cdef double h
    cdef int n, j
    for n in range(count):
        row, h = table + node[n] * (degree + 1) * width, remainder[n]
        for j in range(width):
            phi[n * width + j] = polynomial(width, degree, row + j, h)


cdef inline void feed_transitions(
    const int width, Group* group, Observations data, Py_ssize_t start, int count
) noexcept nogil:
    if group.degree == NO_TABLE:
        compute_transitions(group, count)
        return
    cdef const int* node = &data.node[start]
    cdef const double* remainder = &data.remainder[start]
    if group.degree == 0:
        interpolate(width, 0, group.table, node, remainder, count, group.phi)
    elif group.degree == 1:
        interpolate(width, 1, group.table, node, remainder, count, group.phi)
    elif group.degree == 2:
        interpolate(width, 2, group.table, node, remainder, count, group.phi)
    elif group.degree == 3:
        interpolate(width, 3, group.table, node, remainder, count, group.phi)
    else:
        interpolate_any_degree(group, node, remainder, count)


cdef void interpolate_any_degree(
    Group* group, const int* node, const double* remainder, int count
) noexcept nogil:
    interpolate(group.kernel.shape.width, group.degree, group.table, node, remainder, count, group.phi)


cdef void compute_transitions(Group* group, int count) noexcept nogil:
    cdef const Kernel* k = &group.kernel
    cdef int width = k.shape.width, pairs = k.shape.pairs, a
    cdef Atom atom
    for a in range(pairs + k.shape.singles):
        atom = k.atoms[a]
        if a >= pairs:
            atom_transitions(False, False, &atom, group.lag, group.lags, count, width, group.phi + pairs + a)
        elif atom.any_overdamped:
            atom_transitions(True, True, &atom, group.lag, group.lags, count, width, group.phi + 2 * a)
        else:
            atom_transitions(True, False, &atom, group.lag, group.lags, count, width, group.phi + 2 * a)


cdef inline void atom_transitions(
    const bint is_pair, const bint any_overdamped, const Atom* atom, const double* lag, const vec* lags,
    int count, int width, vec* phi,
) noexcept nogil:
    cdef vec own
    cdef int n
    for n in range(count):
        own = splat(lag[n]) if lags == NULL else lags[n]
        if not is_pair:
            phi[n * width] = vector_exp2(atom.fade * own)
        elif lag[n] == 0:  # as between the quantities of one spectrum
            phi[n * width], phi[n * width + 1] = splat(1), splat(0)
        else:
            pair_transition(atom, any_overdamped, own, phi + n * width)


cdef inline vec noise_of(const Group* group, int channel, double variance) noexcept nogil:
    """Return a point's white variance and its own together, in the kernel's unit."""
    return group.kernel.whites[channel] + group.kernel.scales[channel] * variance


cdef struct SparseMean:
    Py_ssize_t count
    Py_ssize_t walkers
    const Py_ssize_t* rows  # (count,) ascending
    const double* values    # (count, walkers)


cdef inline void feed_points(
    Group* group, Observations data, const SparseMean* sparse, Py_ssize_t start, int count
) noexcept nogil:
    group.channel = group.kernel.plan.channel + start
    group.variance, group.lag = &data.variance[start], &data.lag[start]
    feed_residuals(group, data, sparse, start, count, group.residual)


cdef void feed_residuals(
    Group* group, Observations data, const SparseMean* sparse, Py_ssize_t start, int count, vec* residual
) noexcept nogil:
    cdef Py_ssize_t columns = data.design.shape[1], column, row
    cdef const double* value = &data.value[start]
    cdef vec weight = group.weights[0], per_root = group.kernel.per_root
    cdef int n
    for n in range(count):
        residual[n] = per_root * value[n] - weight
    for column in range(columns):
        weight, value = group.weights[1 + column], &data.design[start, column]
        for n in range(count):
            residual[n] -= weight * value[n * columns]
    row = group.cursor
    while row < sparse.count and sparse.rows[row] < start + count:
        residual[sparse.rows[row] - start] -= per_root * gather(
            sparse.values + row * sparse.walkers, group.first, sparse.walkers
        )
        row += 1
    group.cursor = row


cdef void absorb_pivots(Group* group, int count) noexcept nogil:
    """Multiply the determinant by a chunk's pivots, exponents apart: in range in any unit, with no log."""
    cdef const vec* pivot = group.pivot
    cdef vec product = group.mantissa, powers = splat(ROUNDER), signs = group.signs, one, other
    cdef int n
    for n in range(count // 2):
        one, other = pivot[2 * n], pivot[2 * n + 1]  # in twos, to halve the chain of products
        signs = merge_signs(signs, merge_signs(one, other))
        product *= mantissa(one) * mantissa(other)
        powers = add_biased_exponent(add_biased_exponent(powers, one), other)
    if count % 2:
        signs = merge_signs(signs, pivot[count - 1])
        product *= mantissa(pivot[count - 1])
        powers = add_biased_exponent(powers, pivot[count - 1])
    group.mantissa = mantissa(product)
    group.exponent += powers - (ROUNDER + 1023 * count) + exponent(product)
    group.signs = signs
