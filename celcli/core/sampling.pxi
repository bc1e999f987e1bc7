# What the sampler asks for as often as for a surrogate likelihood, and NumPy would take longer over than that takes.

def mixture_density(
    const double[:, ::1] points not None,       # (k, count)
    const double[:, ::1] means not None,        # (components, k)
    const double[:, :, ::1] inverses not None,  # (components, k, k): of the Cholesky factors, so lower triangular
    const double[::1] log_weights not None,     # (components,): each one's log density at its mean, with its share
    double freedom,
    double[::1] total not None,                 # (count,), written: the log density
    double[:, :, ::1] detail,                   # (2, components, count), written unless None: see below
):
    """Of a mixture of Student-t's. `detail` gets each component's share of each density, then each squared distance."""
    cdef Py_ssize_t size = points.shape[0], count = points.shape[1], components = means.shape[0], first = 0, c, i, j
    cdef Workspace memory = Workspace()
    cdef vec* point = memory.vectors(size)
    cdef vec* offset = memory.vectors(size)
    cdef vec* parts = memory.vectors(components)
    cdef vec distance, along, top, summed
    cdef bint has_detail = detail is not None
    if not size == means.shape[1] == inverses.shape[1] == inverses.shape[2] or total.shape[0] != count:
        raise ValueError("the mixture and the output do not fit the points")
    if not 0 < components == inverses.shape[0] == log_weights.shape[0]:
        raise ValueError("each component needs a mean, a factor and a weight")
    if has_detail and (detail.shape[0] != 2 or detail.shape[1] != components or detail.shape[2] != count):
        raise ValueError("the detail needs two values for each component and each point")
    with nogil:
        while first < count:
            for i in range(size):
                point[i] = gather(&points[i, 0], first, count)
            for c in range(components):
                distance = splat(0)
                for i in range(size):
                    offset[i], along = point[i] - means[c, i], splat(0)
                    for j in range(i + 1):
                        along += inverses[c, i, j] * offset[j]
                    distance += along * along
                parts[c] = distance
                if has_detail:
                    scatter(distance, &detail[1, c, 0], first, count)
            top, summed = splat(-DBL_MAX), splat(0)
            for c in range(components):
                parts[c] = log_weights[c] - (freedom + size) / 2 * vector_log(1.0 + parts[c] * (1 / freedom))
                top = where_positive(parts[c] - top, parts[c], top)
            for c in range(components):
                parts[c] = vector_exp2(M_LOG2E * (parts[c] - top))
                summed += parts[c]
            scatter(top + vector_log(summed), &total[0], first, count)
            for c in range(components * has_detail):
                scatter(parts[c] / summed, &detail[0, c, 0], first, count)
            first += LANES


cdef inline vec softplus(vec x) noexcept nogil:
    cdef vec above = where_positive(x, x, splat(0))
    return above + vector_log(1.0 + vector_exp2(M_LOG2E * (x - 2.0 * above)))


def into_box(
    const double[:, ::1] points not None,  # (count, k)
    const double[::1] size not None,       # (k,)
    double[:, ::1] inside not None,        # (count, k), written
    double[::1] log_jacobian not None,     # (count,), written, up to a constant
):
    """Map each axis into (0, size): as it is within, and exponentially near the ends. Here the lanes hold axes."""
    cdef Py_ssize_t count = points.shape[0], axes = size.shape[0], n, first
    cdef vec x, low, high
    cdef unsigned mode
    cdef int i
    if not axes == points.shape[1] == inside.shape[1] or not count == inside.shape[0] == log_jacobian.shape[0]:
        raise ValueError("the sizes and the outputs do not fit the points")
    with nogil:
        mode = flush_denormals()
        for n in range(count):
            log_jacobian[n], first = 0, 0
            while first < axes:
                x = gather(&points[n, 0], first, axes)
                low, high = softplus(x), softplus(x - gather(&size[0], first, axes))
                scatter(low - high, &inside[n, 0], first, axes)
                for i in range(LANES):
                    if first + i < axes:
                        log_jacobian[n] += lane(x - low - high, i)
                first += LANES
        restore_denormals(mode)
