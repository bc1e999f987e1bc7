# Linear algebra with one kernel, K = L D L'. Here the lanes hold columns of the right-hand side.
#
# Below its diagonal of ones, L[n, m] is u' (the transition from the end of exposure m to the start of n) w[m].

cdef inline void load_state(vec* x, const double* source, int rank) noexcept nogil:
    cdef int i
    for i in range(rank):
        x[i] = splat(source[i])


cdef inline void store_state(const vec* x, double* target, int rank) noexcept nogil:
    cdef int i
    for i in range(rank):
        target[i] = lane(x[i], 0)


cdef inline void cross_gap(Kernel* k, double lag, vec* x, bint transposed) noexcept nogil:
    """Carry x between two exposures whose middles are `lag` apart, leaving the transition in k.phi."""
    transition(k, splat(lag - k.exposure), k.phi)
    advance(k, k.phi, x, transposed)


@cython.final
cdef class OneKernel:
    """The same coefficients in every lane, with scratch space for one call."""

    cdef Kernel* k    # not inline: a Python object is not aligned for vectors
    cdef Workspace memory
    cdef vec* S       # (rank, rank), zeros
    cdef vec* states  # four, zeros

    def __cinit__(self, Layout layout not None, const double[::1] coefficients not None, double exposure):
        if coefficients.shape[0] != layout.rows:
            raise ValueError("the coefficients do not fit the layout")
        self.memory = Workspace()
        self.k = <Kernel*> self.memory.take(sizeof(Kernel))
        allocate_kernel(self.k, layout, self.memory)
        self.S = self.memory.vectors(layout.rank * layout.rank)
        self.states = self.memory.vectors(4 * layout.rank)
        clear(self.S, layout.rank * layout.rank)
        clear(self.states, 4 * layout.rank)
        load_kernel(self.k, &coefficients[0], 0, 1)
        split_exposure(self.k, exposure)


cdef int check_factor(Layout layout, const double[::1] time, const double[:, ::1] factor) except -1:
    if factor.shape[0] != time.shape[0] or factor.shape[1] != 1 + layout.rank:
        raise ValueError("a factor has one row for each time, holding D and w")
    return 0


def factorise(
    Layout layout not None,
    coefficients,
    double exposure,
    const double[::1] time not None,      # (N,) ascending
    const double[::1] variance not None,  # (N,)
    double[:, ::1] factor not None,       # (N, 1 + rank), written: D, then w
):
    """Return the first row at which K is not positive definite, or -1 if there is none."""
    cdef OneKernel one = OneKernel(layout, coefficients, exposure)
    cdef Kernel* k = one.k
    cdef Py_ssize_t n, failed = -1
    cdef unsigned mode
    check_factor(layout, time, factor)
    if variance.shape[0] != time.shape[0]:
        raise ValueError("there must be one variance for each time")
    if not lane(k.valid, 0):
        return 0
    with nogil:
        mode = flush_denormals()
        for n in range(time.shape[0]):
            if n:
                transition(k, splat(time[n] - time[n - 1] - exposure), k.phi)
                advance_matrix(k, k.phi, one.S, False)
            factor[n, 0] = lane(eliminate(k, k.white + variance[n], one.S, one.states), 0)
            store_state(one.states, &factor[n, 0] + 1, k.shape.rank)
            if not 0 < factor[n, 0] < INFINITY:
                failed = n
                break
        restore_denormals(mode)
    return failed


def apply_factor(
    Layout layout not None,
    coefficients,
    double exposure,
    const double[::1] time not None,
    const double[:, ::1] factor not None,
    double[:, ::1] x not None,  # (N, columns), overwritten
    bint inverse,
    bint transposed,
):
    """Multiply x by L or L', or by the inverse of either."""
    cdef OneKernel one = OneKernel(layout, coefficients, exposure)
    cdef Kernel* k = one.k
    cdef int rank = layout.rank
    cdef Py_ssize_t points = time.shape[0], columns = x.shape[1], first = 0, step, n
    cdef vec* f = one.states
    cdef vec* w = f + rank
    cdef const vec* reader = w if transposed else k.u
    cdef const vec* writer = k.u if transposed else w
    cdef vec given, carried
    cdef unsigned mode
    check_factor(layout, time, factor)
    if x.shape[0] != points:
        raise ValueError("there must be one row for each time")
    with nogil:
        mode = flush_denormals()
        while first < columns:
            clear(f, rank)
            for step in range(points):
                n = points - 1 - step if transposed else step
                if step:
                    cross_gap(k, fabs(time[n] - time[n + 1 if transposed else n - 1]), f, transposed)
                load_state(w, &factor[n, 0] + 1, rank)
                given, carried = gather(&x[n, 0], first, columns), dot(reader, f, rank)
                if inverse:
                    given -= carried
                    scatter(given, &x[n, 0], first, columns)
                else:
                    scatter(given + carried, &x[n, 0], first, columns)
                cross_exposure(k, f, transposed)
                add_scaled(f, given, writer, rank)
            first += LANES
        restore_denormals(mode)
