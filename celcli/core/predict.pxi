# Covariances with other times, in O(N + M). Every transition runs away from the data, so nothing grows.
#
# Queries ascend. For each, `before` counts the points whose exposures end by the time that its own starts.

cdef int check_counts(const Py_ssize_t[::1] counts, Py_ssize_t queries, Py_ssize_t points) except -1:
    cdef Py_ssize_t m
    if counts.shape[0] != queries:
        raise ValueError("there must be one count of points for each query")
    for m in range(queries):
        if not (counts[m - 1] if m else 0) <= counts[m] <= points:
            raise ValueError("counts of points must ascend, within the data")
    return 0


def add_from_earlier(
    Layout layout not None,
    coefficients,
    double exposure,
    const double[::1] time not None,       # (N,)
    const double[:, ::1] z not None,       # (N, columns)
    const double[::1] query not None,      # (M,)
    const Py_ssize_t[::1] before not None,  # (M,)
    double[:, ::1] out not None,           # (M, columns), added to
):
    """Add the sum of k(query - time[n]) z[n] over the points before each query."""
    cdef OneKernel one = OneKernel(layout, coefficients, exposure)
    cdef Kernel* k = one.k
    cdef int rank = layout.rank
    cdef Py_ssize_t columns = z.shape[1], first = 0, n, m
    cdef vec* f = one.states
    cdef vec* moved = f + rank
    cdef unsigned mode
    check_counts(before, query.shape[0], time.shape[0])
    if z.shape[0] != time.shape[0] or out.shape[0] != query.shape[0] or out.shape[1] != columns:
        raise ValueError("z needs a row for each time, and the output one for each query")
    with nogil:
        mode = flush_denormals()
        while first < columns:
            clear(f, rank)
            n = 0
            for m in range(query.shape[0]):
                while n < before[m]:
                    if n:
                        transition(k, splat(time[n] - time[n - 1]), k.phi)
                        advance(k, k.phi, f, False)
                    add_scaled(f, gather(&z[n, 0], first, columns), k.v, rank)
                    n += 1
                if n:
                    copy(moved, f, rank)
                    cross_gap(k, query[m] - time[n - 1], moved, False)
                    scatter(gather(&out[m, 0], first, columns) + dot(k.u, moved, rank), &out[m, 0], first, columns)
            first += LANES
        restore_denormals(mode)


def integrate_twice(
    Layout layout not None, coefficients, const double[::1] lag not None, double[::1] out not None
):
    """Write the integral of (lag - s) k(s) over 0 <= s <= lag: overlapping exposures are made of it."""
    cdef OneKernel one = OneKernel(layout, coefficients, 0)
    cdef Py_ssize_t count = lag.shape[0], first = 0
    cdef vec span
    cdef unsigned mode
    if out.shape[0] != count:
        raise ValueError("there must be one output for each lag")
    with nogil:
        mode = flush_denormals()
        while first < count:
            span = gather(&lag[0], first, count)
            scatter(span * span * average(one.k, span, one.k.v, one.states, False), &out[0], first, count)
            first += LANES
        restore_denormals(mode)


def condition(
    Layout layout not None,
    coefficients,
    double exposure,
    const double[::1] time not None,        # (N,)
    const double[:, ::1] factor not None,   # (N, 1 + rank)
    const double[::1] query not None,       # (M,)
    const Py_ssize_t[::1] before not None,  # (M,)
    const Py_ssize_t[::1] after not None,   # (M,) the first point clear of the query's exposure, or N
    const double[:, ::1] overlap not None,  # (M, most) covariance with the points from `before` to `after`
    double[::1] variance not None,          # (M,) written: k(0) - k*' inverse(K) k*
    double[::1] precision not None,         # (N,) written: the diagonal of inverse(K)
):
    """With y = inverse(L) k*, the data explain the sum of y^2 / D.

    A forward pass sums it up to each query, and leaves a state q from which the later y follow.
    A backward pass builds the matrix B for which their share is q' B q.
    """
    cdef OneKernel one = OneKernel(layout, coefficients, exposure)
    cdef Kernel* k = one.k
    cdef int rank = layout.rank
    cdef Py_ssize_t points = time.shape[0], queries = query.shape[0], n = 0, m, near
    cdef double* pending = <double*> one.memory.take(queries * rank * sizeof(double))
    cdef vec* S = one.S
    cdef vec* a = one.states
    cdef vec* f = a + rank
    cdef vec* w = a + 2 * rank
    cdef vec explained, y
    cdef unsigned mode
    check_factor(layout, time, factor)
    check_counts(before, queries, points)
    check_counts(after, queries, points)
    if overlap.shape[0] != queries or variance.shape[0] != queries or precision.shape[0] != points:
        raise ValueError("the outputs and overlaps do not fit the times")
    for m in range(queries):
        if not 0 <= after[m] - before[m] <= overlap.shape[1]:
            raise ValueError("each overlapping point needs its covariance")

    with nogil:
        mode = flush_denormals()
        for m in range(queries):
            while n < before[m]:
                if n:
                    transition(k, splat(time[n] - time[n - 1]), k.phi)
                    advance_matrix(k, k.phi, S, False)
                load_state(w, &factor[n, 0] + 1, rank)
                add_outer(S, splat(factor[n, 0]), w, w, rank)
                n += 1
            copy(a, k.u, rank)
            if n:
                cross_gap(k, query[m] - time[n - 1], a, True)
            multiply(S, a, f, rank)
            explained = dot(a, f, rank)
            for near in range(n, min(after[m] + 1, points)):
                if near:
                    cross_gap(k, time[near] - time[near - 1], f, False)
                if near < after[m]:
                    y = splat(overlap[m, near - n]) - dot(k.u, f, rank)
                    explained += y * y / splat(factor[near, 0])
                    load_state(w, &factor[near, 0] + 1, rank)
                    cross_exposure(k, f, False)
                    add_scaled(f, y, w, rank)
                else:
                    copy(a, k.v, rank)
                    cross_gap(k, time[near] - query[m], a, False)
                    add_scaled(a, splat(-1), f, rank)
                    store_state(a, pending + m * rank, rank)
            variance[m] = lane(k.variance - explained, 0)

        clear(S, rank * rank)  # now B
        m = queries - 1
        while m >= 0 and after[m] == points:
            m -= 1
        for n in range(points - 1, -1, -1):
            # B <- u u' / D + (E - w u')' B (E - w u'), where E crosses the exposure.
            load_state(w, &factor[n, 0] + 1, rank)
            multiply(S, w, f, rank)
            y = dot(w, f, rank) + 1 / factor[n, 0]
            precision[n] = lane(y, 0)
            if k.exposure > 0:
                advance(k, k.across, f, True)
                advance_matrix(k, k.across, S, True)
            add_scaled(f, -0.5 * y, k.u, rank)
            add_outer(S, splat(-1), f, k.u, rank)
            add_outer(S, splat(-1), k.u, f, rank)
            while m >= 0 and after[m] == n:
                load_state(a, pending + m * rank, rank)
                multiply(S, a, f, rank)
                variance[m] -= lane(dot(a, f, rank), 0)
                m -= 1
            if n:
                transition(k, splat(time[n] - time[n - 1] - exposure), k.phi)
                advance_matrix(k, k.phi, S, True)
        restore_denormals(mode)
