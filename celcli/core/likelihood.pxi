# ln L of many walkers: set up each group of lanes, and drive the sweep that suits it.

cdef enum:
    ABREAST_RANK = 4  # up to this, two groups sweep together
    STATES = 3        # the most that a sweep holds


cdef inline int abreast_for(const Shape* shape) noexcept nogil:
    return 2 if shape.order <= 1 and shape.rank <= ABREAST_RANK else 1


cdef inline int chunk_for(const Shape* shape) noexcept nogil:
    """Few enough points for their transitions to stay in cache; at high ranks, a multiple of BLOCK."""
    return 64 if shape.width <= 4 else 36 if shape.width <= 8 else 12 if shape.order > 1 else 24


cdef int allocate_group(Group* group, Layout layout, Observations data, Workspace memory) except -1:
    cdef int width = layout.shape.width, chunk = chunk_for(&layout.shape)
    allocate_kernel(&group.kernel, layout, data.schedule, memory, chunk if data.merges else 0)
    allocate_step(&group.step, &group.kernel, memory)
    cdef int size = group.kernel.size
    group.table = memory.vectors(data.node_lag.shape[0] * (MAX_DEGREE + 1) * width)
    group.weights = memory.vectors(1 + data.design.shape[1])
    group.lags = NULL
    group.phi = memory.vectors(chunk * width)
    group.residual = memory.vectors(chunk)
    group.pivot = memory.vectors(chunk)
    group.S = memory.vectors(max(cells(size), size * size))
    group.states = memory.vectors(STATES * padded(size))
    group.readers = memory.vectors(2 * chunk * padded(size))
    group.writers = group.readers + chunk * padded(size)
    return 0


cdef void start_group(
    Group* group, Observations data, const double* coefficients, Py_ssize_t first, Py_ssize_t walkers
) noexcept nogil:
    cdef Kernel* k = &group.kernel
    cdef const double* weights = coefficients + (k.shape.rows + k.plan.series_count) * walkers
    cdef const double* scales = weights + (1 + data.design.shape[1]) * walkers
    cdef Py_ssize_t i
    load_kernel(k, coefficients, first, walkers, data.noise)
    for i in range(k.plan.channels):
        k.scales[i] = k.per_unit * gather(scales + k.plan.series[i] * walkers, first, walkers)
    load_nightly(k, scales + k.plan.series_count * walkers, first, walkers)
    average_channels(k)
    group.general = not can_fold(k)
    if group.general:
        clear(group.step.phi, k.shape.width)
        vacate(&k.plan, group.step.holder)
    else:
        fold_channels(k)
    build_table(group, data)
    for i in range(1 + data.design.shape[1]):
        group.weights[i] = k.per_root * gather(weights + i * walkers, first, walkers)
    clear(group.S, k.size * k.size if group.general or k.shape.order > 1 else cells(k.shape.rank))
    clear(group.states, STATES * padded(k.size))
    clear(group.readers, 2 * chunk_for(&k.shape) * padded(k.size))  # for the padding
    group.first, group.cursor, group.elapsed = first, 0, DBL_MAX
    k.horizon = min(k.horizon, DBL_MAX / 2)  # so that the first point sets the moving frame
    group.chi2, group.mantissa, group.signs = splat(0), splat(1), splat(0)
    group.exponent = exponent(k.unit) * <double> k.plan.points  # each pivot is in that unit


cdef inline void sweep_abreast(
    const int pairs, const int singles, Group* groups, int abreast, Observations data, Py_ssize_t start, int count
) noexcept nogil:
    if abreast == 1:
        small_sweep(pairs, singles, False, 1, NO_TABLE, groups, data, start, count)
    elif pairs and groups[0].degree == groups[1].degree == USUAL_DEGREE:
        small_sweep(pairs, singles, False, 2, USUAL_DEGREE, groups, data, start, count)
    else:
        small_sweep(pairs, singles, False, 2, NO_TABLE, groups, data, start, count)


cdef void mixed_sweep(Group* groups, int abreast, Observations data, Py_ssize_t start, int count) noexcept nogil:
    """Only the commonest shapes are unrolled: each takes seconds to compile."""
    cdef int pairs = groups.kernel.shape.pairs, singles = groups.kernel.shape.singles, g
    if abreast == 2 and pairs == 0 and singles == 1:
        small_sweep(0, 1, True, 2, NO_TABLE, groups, data, start, count)
    elif abreast == 2 and pairs == 1 and singles == 0:
        small_sweep(1, 0, True, 2, NO_TABLE, groups, data, start, count)
    else:
        for g in range(abreast):
            if pairs == 0 and singles == 0:
                small_sweep(0, 0, True, 1, NO_TABLE, &groups[g], data, start, count)
            elif pairs == 0 and singles == 1:
                small_sweep(0, 1, True, 1, NO_TABLE, &groups[g], data, start, count)
            elif pairs == 0 and singles == 2:
                small_sweep(0, 2, True, 1, NO_TABLE, &groups[g], data, start, count)
            elif pairs == 1 and singles == 0:
                small_sweep(1, 0, True, 1, NO_TABLE, &groups[g], data, start, count)
            elif pairs == 1 and singles == 1:
                small_sweep(1, 1, True, 1, NO_TABLE, &groups[g], data, start, count)
            elif pairs == 2 and singles == 0:
                small_sweep(2, 0, True, 1, NO_TABLE, &groups[g], data, start, count)
            elif pairs == 3 and singles == 0:
                small_sweep(3, 0, True, 1, NO_TABLE, &groups[g], data, start, count)
            else:
                moving_sweep(&groups[g], data, start, count)


cdef void sweep(Group* groups, int abreast, Observations data, Py_ssize_t start, int count) noexcept nogil:
    cdef int pairs = groups.kernel.shape.pairs, singles = groups.kernel.shape.singles, g
    if groups[0].general or groups[abreast - 1].general:
        for g in range(abreast):
            if groups[g].general:
                general_sweep(&groups[g], data, start, count)
            else:
                sweep(&groups[g], 1, data, start, count)
    elif groups.kernel.shape.order > 1:
        for g in range(abreast):
            if groups.kernel.shape.rank == 4:
                square_sweep(&groups[g], data, start, count)
            else:
                product_sweep(&groups[g], data, start, count)
    elif is_mixed(&groups.kernel):
        mixed_sweep(groups, abreast, data, start, count)
    elif pairs == 0 and singles == 0:
        sweep_abreast(0, 0, groups, abreast, data, start, count)
    elif pairs == 0 and singles == 1:
        sweep_abreast(0, 1, groups, abreast, data, start, count)
    elif pairs == 0 and singles == 2:
        sweep_abreast(0, 2, groups, abreast, data, start, count)
    elif pairs == 1 and singles == 0:
        sweep_abreast(1, 0, groups, abreast, data, start, count)
    elif pairs == 1 and singles == 1:
        sweep_abreast(1, 1, groups, abreast, data, start, count)
    elif pairs == 1 and singles == 2:
        sweep_abreast(1, 2, groups, abreast, data, start, count)
    elif pairs == 2 and singles == 0:
        sweep_abreast(2, 0, groups, abreast, data, start, count)
    elif pairs == 2 and singles == 1:
        small_sweep(2, 1, False, 1, NO_TABLE, groups, data, start, count)
    elif pairs == 3 and singles == 0:
        small_sweep(3, 0, False, 1, NO_TABLE, groups, data, start, count)
    elif pairs == 3 and singles == 1:
        small_sweep(3, 1, False, 1, NO_TABLE, groups, data, start, count)
    elif pairs == 4 and singles == 0:
        small_sweep(4, 0, False, 1, NO_TABLE, groups, data, start, count)
    else:
        for g in range(abreast):
            moving_sweep(&groups[g], data, start, count)


cdef void finish_group(const Group* group, Py_ssize_t points, double* out, Py_ssize_t last) noexcept nogil:
    cdef double total
    cdef int i
    for i in range(min(<Py_ssize_t> LANES, last - group.first)):
        total = lane(group.chi2, i) + log(lane(group.mantissa, i)) + M_LN2 * lane(group.exponent, i)
        if lane(group.kernel.valid, i) and isfinite(total) and not signbit(lane(group.signs, i)):
            out[group.first + i] = -0.5 * (total + points * log(2 * M_PI))
        else:
            out[group.first + i] = -INFINITY


def walkers_abreast(Layout layout not None):
    """How many walkers are swept together. Calls split at multiples of this give the same bits."""
    return LANES * abreast_for(&layout.shape)


def log_likelihood(
    Layout layout not None,
    Observations data not None,
    const double[:, ::1] coefficients not None,  # (rows, walkers)
    const Py_ssize_t[::1] mean_rows,             # (m,) ascending points where a further mean is not 0, or None
    const double[:, ::1] mean_values,            # (m, walkers), or None
    double[::1] out not None,                    # (walkers,)
    Py_ssize_t first,
    Py_ssize_t last,
):
    """Write ln L of walkers first to last - 1; -inf where the covariance is not positive definite.

    After the kernel's rows of `coefficients` come each series' white variance; the constant mean; the weights of the
    design; each series' factor on its points' own variances; and each series' sigma under each nightly term.
    """
    cdef Py_ssize_t walkers = out.shape[0], points = data.value.shape[0], start, row
    cdef int most = abreast_for(&layout.shape), chunk = chunk_for(&layout.shape), abreast, count, g
    cdef SparseMean sparse = SparseMean(0, walkers, NULL, NULL)
    cdef Workspace memory = Workspace()
    cdef Group groups[2]
    cdef Merger mergers[2]
    cdef unsigned mode

    row = layout.rows + (2 + data.schedule.plan.nightly_terms) * data.schedule.plan.series_count
    row += 1 + data.design.shape[1]
    if coefficients.shape[0] != row or coefficients.shape[1] != walkers:
        raise ValueError("the coefficients do not fit the layout, the design and the output")
    if data.merges and not (layout.shape.tracks and layout.shape.series == data.schedule.plan.channels):
        raise ValueError("merging needs an offset and one channel for each series")
    if not 0 <= first <= last <= walkers:
        raise ValueError("the range of walkers is out of bounds")
    if mean_rows is not None and mean_rows.shape[0] and walkers:
        if mean_values is None or mean_values.shape[0] != mean_rows.shape[0] or mean_values.shape[1] != walkers:
            raise ValueError("the mean needs a value for each of its rows and each walker")
        for row in range(mean_rows.shape[0]):
            if not (mean_rows[row - 1] if row else 0) <= mean_rows[row] < points:
                raise ValueError("the mean's rows must be ascending points")
        sparse = SparseMean(mean_rows.shape[0], walkers, &mean_rows[0], &mean_values[0, 0])
    for g in range(most if last - first > LANES else 1):
        allocate_group(&groups[g], layout, data, memory)
        if data.merges:
            allocate_merger(&mergers[g], &groups[g], chunk, memory)

    with nogil:
        mode = flush_denormals()
        while first < last:
            abreast = most if last - first > LANES else 1
            for g in range(abreast):
                start_group(&groups[g], data, &coefficients[0, 0], first + g * LANES, walkers)
                if data.merges:
                    start_merger(&mergers[g], &groups[g], data, &sparse)
            start = 0
            while start < points:
                count = min(<Py_ssize_t> chunk, points - start)
                for g in range(abreast):
                    if data.merges:
                        merge_points(&mergers[g], &groups[g], data, start + count == points, count)
                    else:
                        feed_points(&groups[g], data, &sparse, start, count)
                sweep(groups, abreast, data, start, count)
                for g in range(abreast):
                    absorb_pivots(&groups[g], count)
                start += count
            for g in range(abreast):
                finish_group(&groups[g], points, &out[0], last)
            first += abreast * LANES
        restore_denormals(mode)
