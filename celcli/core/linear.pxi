# Linear algebra with one kernel, K = L D L'. Here the lanes hold columns of the right-hand side.
#
# Below its diagonal of ones, L[n, m] is p[n]' A[n - 1] ... A[m + 1] w[m].

cdef inline void load_state(vec* x, const double* source, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        x[i] = splat(source[i])


cdef inline void store_state(const vec* x, double* target, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        target[i] = lane(x[i], 0)


@cython.final
cdef class OneKernel:
    """The same coefficients in every lane, with scratch space for one call."""

    cdef Kernel* k    # not inline: a Python object is not aligned for vectors
    cdef Step step
    cdef Workspace memory
    cdef vec* S       # packed, zeros
    cdef vec* states  # three, zeros

    def __cinit__(
        self,
        Layout layout not None,
        Schedule schedule not None,
        const double[::1] coefficients not None,  # as for `load_kernel`, and then for `load_nightly`
        const double[:] variances=None,  # any that will be brought to the kernel's unit
    ):
        cdef Py_ssize_t rows = layout.rows + schedule.plan.series_count
        if coefficients.shape[0] != rows + schedule.plan.nightly_terms * schedule.plan.series_count:
            raise ValueError("the coefficients do not fit the layout and the series")
        self.memory = Workspace()
        self.k = <Kernel*> self.memory.take(sizeof(Kernel))
        allocate_kernel(self.k, layout, schedule, self.memory, 0)
        allocate_step(&self.step, self.k, self.memory)
        self.step.gap = self.memory.vectors(layout.shape.width)
        vacate(&self.k.plan, self.step.holder)
        self.S = self.memory.vectors(self.k.size * row_length(self.k, True))
        self.states = self.memory.vectors(3 * self.k.size)
        clear(self.S, self.k.size * row_length(self.k, True))
        clear(self.states, 3 * self.k.size)
        load_kernel(self.k, &coefficients[0], 0, 1, Range(0, 0) if variances is None else range_of(variances))
        load_nightly(self.k, &coefficients[0] + rows, 0, 1)
        average_channels(self.k)


cdef int check_factor(const Kernel* k, const double[:, ::1] factor) except -1:
    if factor.shape[0] != k.plan.points or factor.shape[1] != 1 + k.size:
        raise ValueError("a factor has one row for each point, holding D and w")
    return 0


def factorise(
    layout,
    schedule,
    coefficients,
    const double[::1] variance not None,  # (N,)
    double[:, ::1] factor not None,       # (N, 1 + rank + slots + night states), written: D, then w
):
    """Return the first row at which K is not positive definite, or -1 if there is none."""
    cdef OneKernel one = OneKernel(layout, schedule, coefficients, variance)
    cdef Kernel* k = one.k
    cdef vec* w = one.states
    cdef vec pivot
    cdef Py_ssize_t n, failed = -1
    cdef unsigned mode
    check_factor(k, factor)
    if variance.shape[0] != k.plan.points:
        raise ValueError("there must be one variance for each point")
    if not lane(k.valid, 0):
        return 0
    with nogil:
        mode = flush_denormals()
        for n in range(k.plan.points):
            prepare_step(k, &one.step, n)
            pivot = eliminate(k, &one.step, True, k.per_unit * variance[n], one.S, w, w + k.size)
            factor[n, 0] = lane(pivot * k.unit, 0)
            store_state(w, &factor[n, 0] + 1, k.size)
            if not 0 < factor[n, 0] < INFINITY:
                failed = n
                break
        restore_denormals(mode)
    return failed


def apply_factor(
    layout,
    schedule,
    coefficients,
    const double[:, ::1] factor not None,
    double[:, ::1] x not None,  # (N, columns), overwritten
    bint inverse,
    bint transposed,
):
    """Multiply x by L or L', or by the inverse of either."""
    cdef OneKernel one = OneKernel(layout, schedule, coefficients)
    cdef Kernel* k = one.k
    cdef Py_ssize_t points = k.plan.points, columns = x.shape[1], first, done, n
    cdef int groups = (columns + LANES - 1) // LANES, g
    cdef vec* states = one.memory.vectors(groups * k.size)
    cdef vec* w = one.states
    cdef vec* f
    cdef const vec* reader = w if transposed else one.step.reader
    cdef const vec* writer = one.step.reader if transposed else w
    cdef vec given, carried
    cdef unsigned mode
    check_factor(k, factor)
    if x.shape[0] != points:
        raise ValueError("there must be one row for each point")
    with nogil:
        mode = flush_denormals()
        clear(states, groups * k.size)
        for done in range(points):
            n = points - 1 - done if transposed else done
            prepare_step(k, &one.step, n)
            load_state(w, &factor[n, 0] + 1, k.size)
            for g in range(groups):
                f, first = states + g * k.size, g * LANES
                given, carried = gather(&x[n, 0], first, columns), dot(reader, f, k.size)
                if inverse:
                    given -= carried
                    scatter(given, &x[n, 0], first, columns)
                else:
                    scatter(given + carried, &x[n, 0], first, columns)
                take_step(k, &one.step, f, transposed)
                add_scaled(f, given, writer, k.size)
        restore_denormals(mode)
