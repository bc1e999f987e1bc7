# Covariances with other times, in O(N + M). Every transition runs away from the data, so nothing grows.
#
# A query meets the points in three ways: those before it through the state, those near it one by one, and the
# later ones through the q that it would have at the last near step. It shares no night's error.

@cython.final
cdef class Queries:
    """Exposures at which the kernel is wanted, in any order."""

    cdef const double[::1] time
    cdef const int[::1] channel
    cdef const Py_ssize_t[::1] before    # how many points end by the time that it starts
    cdef const Py_ssize_t[::1] last      # the first of the others to end no sooner than it does, or N
    cdef const Py_ssize_t[::1] forwards  # the queries by ascending `before`
    cdef const Py_ssize_t[::1] backwards  # and by descending `last`
    cdef Py_ssize_t count

    def __cinit__(self, time, channel, before, last, forwards, backwards):
        self.time, self.channel, self.before, self.last = time, channel, before, last
        self.forwards, self.backwards, self.count = forwards, backwards, len(time)
        if not self.count == len(channel) == len(before) == len(last) == len(forwards) == len(backwards):
            raise ValueError("there must be one entry for each query")

    cdef int check(self, const Plan* plan) except -1:
        cdef Py_ssize_t m
        for m in range(self.count):
            if not (
                0 <= self.channel[m] < plan.channels and 0 <= self.before[m] <= self.last[m] <= plan.points
                and 0 <= self.forwards[m] < self.count and 0 <= self.backwards[m] < self.count
            ):
                raise ValueError("a query is out of range")
        for m in range(1, self.count):
            if (
                self.before[self.forwards[m]] < self.before[self.forwards[m - 1]]
                or self.last[self.backwards[m]] > self.last[self.backwards[m - 1]]
            ):
                raise ValueError("the queries are out of order")
        return 0


cdef inline vec near_covariance(Kernel* k, Queries queries, Py_ssize_t m, Py_ssize_t n) noexcept nogil:
    return covariance(k, k.plan.time[n] - queries.time[m], k.plan.channel[n], queries.channel[m])


cdef void write_query(Kernel* k, Queries queries, Py_ssize_t m, const Py_ssize_t* holder, vec* q) noexcept nogil:
    """`holder` is as the query's last near step leaves it."""
    copy(q, k.writers + queries.channel[m] * k.shape.rank, k.shape.rank)
    transition(k, splat(end_to_end(&k.plan, queries.last[m], queries.time[m], queries.channel[m])), k.phi)
    advance(k, k.phi, q, False)
    write_slots(k, holder, queries.time[m], queries.channel[m], q + k.shape.rank)


def cross_dot(
    layout,
    schedule,
    coefficients,
    Queries queries not None,
    const double[:, ::1] z not None,  # (N, columns)
    double[:, ::1] out not None,      # (M, columns), written
):
    """Write the sum over the points of each query's covariance with them, times z."""
    cdef OneKernel one = OneKernel(layout, schedule, coefficients)
    cdef Kernel* k = one.k
    cdef Step* step = &one.step
    cdef int rank = k.shape.rank
    cdef Py_ssize_t points = k.plan.points, columns = z.shape[1], first = 0, n, m, i, near
    cdef vec* f = one.states
    cdef vec* a = f + k.size
    cdef vec total
    cdef unsigned mode
    queries.check(&k.plan)
    if z.shape[0] != points or out.shape[0] != queries.count or out.shape[1] != columns:
        raise ValueError("z needs a row for each point, and the output one for each query")
    with nogil:
        mode = flush_denormals()
        while first < columns:
            clear(f, k.size)
            n = 0
            for i in range(queries.count):
                m = queries.forwards[i]
                while n < queries.before[m]:
                    find_transitions(k, step, n)
                    advance(k, step.phi, f, False)
                    add_scaled(f, gather(&z[n, 0], first, columns), k.writers + k.plan.channel[n] * rank, rank)
                    n += 1
                read_after(k, n - 1, queries.time[m], queries.channel[m], a)
                total = dot(a, f, rank)
                for near in range(n, min(queries.last[m] + 1, points)):
                    total += near_covariance(k, queries, m, near) * gather(&z[near, 0], first, columns)
                scatter(total * k.unit, &out[m, 0], first, columns)

            clear(f, k.size)
            vacate(&k.plan, step.holder)
            n = points - 1
            for i in range(queries.count):
                m = queries.backwards[i]
                while n > queries.last[m]:
                    prepare_step(k, step, n)
                    take_step(k, step, f, True)
                    add_scaled(f, gather(&z[n, 0], first, columns), step.reader, k.size)
                    hand_over(&k.plan, n, step.holder, True)
                    n -= 1
                if n < points - 1:
                    write_query(k, queries, m, step.holder, a)
                    total = gather(&out[m, 0], first, columns) + dot(a, f, k.size) * k.unit
                    scatter(total, &out[m, 0], first, columns)
            first += LANES
        restore_denormals(mode)


def condition(
    layout,
    schedule,
    coefficients,
    const double[:, ::1] factor not None,  # (N, 1 + rank + slots + night states)
    Queries queries not None,
    double[::1] variance not None,         # (M,) written: k(0) - k*' inverse(K) k*
    double[::1] precision not None,        # (N,) written: the diagonal of inverse(K)
):
    """With y = inverse(L) k*, the data explain the sum of y^2 / D.

    A forward pass sums it up to each query's last near point, and leaves a state from which the later y follow.
    A backward pass builds the matrix B for which their share is state' B state.
    """
    cdef OneKernel one = OneKernel(layout, schedule, coefficients, factor[:, 0])
    cdef Kernel* k = one.k
    cdef Step* step = &one.step
    cdef int size = k.size
    cdef Py_ssize_t points = k.plan.points, n = 0, m, i, near
    cdef double* pending = <double*> one.memory.take(queries.count * size * sizeof(double))
    cdef Py_ssize_t* ahead = <Py_ssize_t*> one.memory.take(k.plan.slots * sizeof(Py_ssize_t))
    cdef vec* S = one.S
    cdef vec* a = one.states
    cdef vec* f = a + size
    cdef vec* w = a + 2 * size
    cdef vec explained, y
    cdef unsigned mode
    check_factor(k, factor)
    queries.check(&k.plan)
    if variance.shape[0] != queries.count or precision.shape[0] != points:
        raise ValueError("the outputs do not fit the queries and the points")

    with nogil:
        mode = flush_denormals()
        for i in range(queries.count):
            m = queries.forwards[i]
            while n < queries.before[m]:
                prepare_step(k, step, n)
                take_matrix_step(k, step, True, S, False)
                load_state(w, &factor[n, 0] + 1, size)
                add_outer(k, True, S, k.per_unit * factor[n, 0], w, w)
                hand_over(&k.plan, n, step.holder, False)
                n += 1
            clear(a, size)
            read_after(k, n - 1, queries.time[m], queries.channel[m], a)
            multiply(k, True, S, a, f)
            explained = dot(a, f, size)
            memcpy(ahead, step.holder, k.plan.slots * sizeof(Py_ssize_t))
            for near in range(n, min(queries.last[m] + 1, points)):
                prepare_step(k, step, near)
                y = near_covariance(k, queries, m, near) - dot(step.reader, f, size)
                explained += y * y / (k.per_unit * factor[near, 0])
                load_state(w, &factor[near, 0] + 1, size)
                take_step(k, step, f, False)
                add_scaled(f, y, w, size)
                hand_over(&k.plan, near, ahead, False)
            if queries.last[m] < points:
                write_query(k, queries, m, ahead, a)
                add_scaled(a, splat(-1), f, size)
                store_state(a, pending + m * size, size)
            variance[m] = lane(k.variances[queries.channel[m]] - explained, 0)

        clear(S, size * row_length(k, True))  # now B
        i = 0
        for n in range(points - 1, -1, -1):
            while i < queries.count and queries.last[queries.backwards[i]] >= n:
                m, i = queries.backwards[i], i + 1
                if queries.last[m] == n:
                    load_state(a, pending + m * size, size)
                    multiply(k, True, S, a, f)
                    variance[m] -= lane(dot(a, f, size), 0)
            # B <- p p' / D + (A - w p')' B (A - w p')
            prepare_step(k, step, n)
            load_state(w, &factor[n, 0] + 1, size)
            multiply(k, True, S, w, f)
            y = dot(w, f, size) + k.unit / splat(factor[n, 0])
            precision[n] = lane(y * k.per_unit, 0)
            take_step(k, step, f, True)
            take_matrix_step(k, step, True, S, True)
            add_scaled(f, -0.5 * y, step.reader, size)
            add_outer(k, True, S, splat(-1), f, step.reader)
            add_outer(k, True, S, splat(-1), step.reader, f)
        restore_denormals(mode)
        for m in range(queries.count):
            variance[m] *= lane(k.unit, 0)
