# ln L of many walkers: set up each group of lanes, and drive the sweep that suits it.

cdef enum:
    ABREAST_RANK = 4  # up to this, two groups sweep together
    USUAL_DEGREE = 2  # of a table for barycentric times, and so worth a sweep of its own


cdef inline int abreast_for(const Shape* shape) noexcept nogil:
    return 2 if shape.order <= 1 and shape.rank <= ABREAST_RANK else 1


cdef inline int chunk_for(const Shape* shape) noexcept nogil:
    return min(64, max(8, 256 // max(shape.width, 1)))


cdef inline size_t matrix_size(int rank) noexcept nogil:
    return max(slots(rank), rank * rank)


cdef int allocate_group(Group* group, Layout layout, Series series, Workspace memory) except -1:
    cdef int width = layout.shape.width, chunk = chunk_for(&layout.shape)
    allocate_kernel(&group.kernel, layout, memory)
    group.table = memory.vectors(series.node_lag.shape[0] * (MAX_DEGREE + 1) * width)
    group.weights = memory.vectors(1 + series.design.shape[1])
    group.phi = memory.vectors(chunk * width)
    group.residual = memory.vectors(chunk)
    group.pivot = memory.vectors(chunk)
    group.S = memory.vectors(matrix_size(layout.rank))
    group.states = memory.vectors(5 * padded(layout.rank))
    return 0


cdef void start_group(
    Group* group, Series series, const double* coefficients, Py_ssize_t first, Py_ssize_t walkers
) noexcept nogil:
    cdef Kernel* k = &group.kernel
    cdef const double* weights = coefficients + (1 + k.shape.rank + k.shape.width) * walkers
    cdef Py_ssize_t i
    load_kernel(k, coefficients, first, walkers)
    group.general = k.shape.order > 1 or not can_fold(k, series.exposure)
    if group.general:
        split_exposure(k, series.exposure)
    else:
        fold_exposure(k, series.exposure)
    build_table(group, series)
    for i in range(1 + series.design.shape[1]):
        group.weights[i] = gather(weights + i * walkers, first, walkers)
    clear(group.S, k.shape.rank * k.shape.rank if group.general else slots(k.shape.rank))
    clear(group.states, 5 * padded(k.shape.rank))
    group.first, group.cursor, group.elapsed = first, 0, DBL_MAX
    k.horizon = min(k.horizon, DBL_MAX / 2)  # so that the first point sets the moving frame
    group.chi2, group.mantissa, group.exponent, group.signs = splat(0), splat(1), splat(0), splat(0)


cdef inline void sweep_abreast(
    const int pairs, const int singles, Group* groups, int abreast, Series series, Py_ssize_t start, int count
) noexcept nogil:
    if abreast == 1:
        small_sweep(pairs, singles, 1, NO_TABLE, groups, series, start, count)
    elif pairs and groups[0].degree == groups[1].degree == USUAL_DEGREE:
        small_sweep(pairs, singles, 2, USUAL_DEGREE, groups, series, start, count)
    else:
        small_sweep(pairs, singles, 2, NO_TABLE, groups, series, start, count)


cdef void sweep(Group* groups, int abreast, Series series, Py_ssize_t start, int count) noexcept nogil:
    cdef int pairs = groups.kernel.shape.pairs, singles = groups.kernel.shape.singles, g
    if groups[0].general or groups[abreast - 1].general:
        for g in range(abreast):
            if groups[g].general:
                general_sweep(&groups[g], series, start, count)
            else:
                sweep(&groups[g], 1, series, start, count)
    elif pairs == 0 and singles == 0:
        sweep_abreast(0, 0, groups, abreast, series, start, count)
    elif pairs == 0 and singles == 1:
        sweep_abreast(0, 1, groups, abreast, series, start, count)
    elif pairs == 0 and singles == 2:
        sweep_abreast(0, 2, groups, abreast, series, start, count)
    elif pairs == 1 and singles == 0:
        sweep_abreast(1, 0, groups, abreast, series, start, count)
    elif pairs == 1 and singles == 1:
        sweep_abreast(1, 1, groups, abreast, series, start, count)
    elif pairs == 1 and singles == 2:
        sweep_abreast(1, 2, groups, abreast, series, start, count)
    elif pairs == 2 and singles == 0:
        sweep_abreast(2, 0, groups, abreast, series, start, count)
    elif pairs == 2 and singles == 1:
        small_sweep(2, 1, 1, NO_TABLE, groups, series, start, count)
    elif pairs == 3 and singles == 0:
        small_sweep(3, 0, 1, NO_TABLE, groups, series, start, count)
    elif pairs == 4 and singles == 0:
        small_sweep(4, 0, 1, NO_TABLE, groups, series, start, count)
    else:
        for g in range(abreast):
            moving_sweep(&groups[g], series, start, count)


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
    Series series not None,
    const double[:, ::1] coefficients not None,  # (layout.rows + 1 + design columns, walkers)
    const Py_ssize_t[::1] mean_rows,             # (m,) ascending points where a further mean is not 0, or None
    const double[:, ::1] mean_values,            # (m, walkers), or None
    double[::1] out not None,                    # (walkers,)
    Py_ssize_t first,
    Py_ssize_t last,
):
    """Write ln L of walkers first to last - 1; -inf where the covariance is not positive definite.

    After the kernel's rows of `coefficients` come the constant mean and the weights of the design.
    """
    cdef Py_ssize_t walkers = out.shape[0], points = series.value.shape[0], start, row
    cdef int most = abreast_for(&layout.shape), chunk = chunk_for(&layout.shape), abreast, count, g
    cdef SparseMean sparse = SparseMean(0, walkers, NULL, NULL)
    cdef Workspace memory = Workspace()
    cdef Group groups[2]
    cdef unsigned mode

    if coefficients.shape[0] != layout.rows + 1 + series.design.shape[1] or coefficients.shape[1] != walkers:
        raise ValueError("the coefficients do not fit the layout, the design and the output")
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
        allocate_group(&groups[g], layout, series, memory)

    with nogil:
        mode = flush_denormals()
        while first < last:
            abreast = most if last - first > LANES else 1
            for g in range(abreast):
                start_group(&groups[g], series, &coefficients[0, 0], first + g * LANES, walkers)
            start = 0
            while start < points:
                count = min(<Py_ssize_t> chunk, points - start)
                for g in range(abreast):
                    feed_residuals(&groups[g], series, &sparse, start, count)
                sweep(groups, abreast, series, start, count)
                for g in range(abreast):
                    absorb_pivots(&groups[g], count)
                start += count
            for g in range(abreast):
                finish_group(&groups[g], points, &out[0], last)
            first += abreast * LANES
        restore_denormals(mode)
