# Reading a periodic transit from the short polynomials of celcli/model/parts/transit_shape.py.

cdef enum:
    CELL_DEGREE = 5


cdef struct Transits:
    # Those of LANES walkers. Each pair has the side after the middle, and then the side before it.
    vec* cells         # (stages, cells + 1, degree + 1), the highest power last
    int count          # of the cells in a stage
    int earlier_stage  # the first of the side before the middle
    vec inner[2]       # from the middle to where the second stage begins
    vec outer[2]       # and to where it ends


cdef void fill_cells(Transits* transits, int stage, const vec* at_nodes, const double* to_cells, int nodes) noexcept nogil:
    """Turn one stage's values at the nodes into its polynomials. `to_cells` is (cells + 1, degree + 1, nodes)."""
    cdef vec* cell = transits.cells + stage * (transits.count + 1) * (CELL_DEGREE + 1)
    cdef vec sums[CELL_DEGREE + 1]
    cdef int _, node, power
    for _ in range(transits.count + 1):
        clear(sums, CELL_DEGREE + 1)
        for node in range(nodes):
            for power in range(CELL_DEGREE + 1):
                sums[power] += at_nodes[node] * to_cells[power * nodes + node]
        copy(cell, sums, CELL_DEGREE + 1)
        cell += CELL_DEGREE + 1
        to_cells += (CELL_DEGREE + 1) * nodes


cdef void continue_integral(Transits* transits, int stage) noexcept nogil:
    """Make the integral over an outer stage go on from where that over the inner one ends."""
    cdef vec* cells = transits.cells + stage * (transits.count + 1) * (CELL_DEGREE + 1)
    cdef vec so_far = cells[-(CELL_DEGREE + 1)]
    cdef int cell
    for cell in range(transits.count + 1):
        cells[cell * (CELL_DEGREE + 1)] += so_far


cdef inline vec transit_at(const Transits* transits, vec since) noexcept nogil:
    """Return each lane's value at so many days from the middle. The last cell of a stage holds the value at its end."""
    cdef vec inner = where_positive(-since, transits.inner[1], transits.inner[0])
    cdef vec outer = where_positive(-since, transits.outer[1], transits.outer[0])
    cdef vec distance = magnitude(since), within = inner - distance
    cdef vec stage = where_positive(-since, splat(transits.earlier_stage), splat(0))
    cdef vec share = where_positive(within, distance, -within) / where_positive(within, inner, outer - inner)
    share = where_positive(1.0 - share, where_positive(share, share, splat(0)), splat(1))  # which takes out any NaN
    cdef vec place = (1.0 + vector_sqrt(share) - vector_sqrt(1.0 - share)) * (0.5 * transits.count)
    cdef vec cell = (place - 0.5 + ROUNDER) - ROUNDER
    cell = where_positive(1.0 - share, cell, splat(transits.count))
    cdef vec row = (stage + where_positive(within, splat(0), splat(1))) * (transits.count + 1.0) + cell
    cdef double[LANES] rows, fractions, values
    cdef const double* coefficients
    cdef int i, power
    scatter(row, rows, 0, LANES)
    scatter(place - cell, fractions, 0, LANES)
    for i in range(LANES):
        coefficients = <const double*> (transits.cells + <int> rows[i] * (CELL_DEGREE + 1)) + i
        values[i] = coefficients[CELL_DEGREE * LANES]
        for power in range(CELL_DEGREE - 1, -1, -1):
            values[i] = values[i] * fractions[i] + coefficients[power * LANES]
    return gather(values, 0, LANES)


cdef inline vec integral_to(const Transits* transits, vec since) noexcept nogil:
    cdef vec value = transit_at(transits, since)
    return where_positive(-since, -value, value)


def read_transits(
    const double[::1] time not None,
    const double[::1] exposure not None,
    const double[:, ::1] delay,                 # (points, walkers): how late the transit comes there; or None
    const double[:, ::1] timing not None,       # (2 + stages, walkers): the middle, the period, and each stage's end
    const double[:, :, ::1] change not None,    # (nodes, stages, walkers): in the flux; for an integral, times the days
    const double[:, :, ::1] to_cells not None,  # (cells + 1, degree + 1, nodes): from those to the polynomials
    bint is_integral,
    double[:, ::1] out not None,                # (points, walkers), zeros
):
    """Write the transit at the points with no exposure; or, if the cells hold its integral, its mean at those with one.

    Two stages lead away from the middle. Unless the transit is symmetric, two more lead back in time.
    """
    cdef Py_ssize_t walkers = out.shape[1], first = 0, n
    cdef vec middle, period, frequency, since, early, late, overlap, value
    cdef int nodes = change.shape[0], stages = change.shape[1], count = to_cells.shape[0] - 1, stage, i
    cdef bint has_delay = delay is not None
    cdef Transits transits
    if not time.shape[0] == exposure.shape[0] == out.shape[0] or timing.shape[0] != 2 + stages:
        raise ValueError("each point needs a time, an exposure and an output, and each stage an end")
    if not timing.shape[1] == change.shape[2] == walkers or stages not in (2, 4):
        raise ValueError("each walker needs an output, and two or four stages")
    if count < 1 or to_cells.shape[1] != CELL_DEGREE + 1 or not 0 < nodes == to_cells.shape[2]:
        raise ValueError("each cell needs a polynomial of the core's degree, from all the nodes")
    if has_delay and (delay.shape[0] != out.shape[0] or delay.shape[1] != walkers):
        raise ValueError("each output needs a delay")
    cdef Workspace memory = Workspace()
    cdef vec* at_nodes = memory.vectors(nodes)
    transits.cells = memory.vectors(stages * (count + 1) * (CELL_DEGREE + 1))
    transits.count, transits.earlier_stage = count, stages - 2
    with nogil:
        while first < walkers:
            for stage in range(stages):
                for i in range(nodes):
                    at_nodes[i] = gather(&change[i, stage, 0], first, walkers)
                fill_cells(&transits, stage, at_nodes, &to_cells[0, 0, 0], nodes)
                if is_integral and stage % 2:
                    continue_integral(&transits, stage)
            for i in range(2):
                transits.inner[i] = gather(&timing[2 + i * (stages - 2), 0], first, walkers)
                transits.outer[i] = gather(&timing[3 + i * (stages - 2), 0], first, walkers)
            middle, period = gather(&timing[0, 0], first, walkers), gather(&timing[1, 0], first, walkers)
            frequency = splat(1) / period
            for n in range(time.shape[0]):
                if is_integral != (exposure[n] > 0):
                    continue
                since = time[n] - middle
                if has_delay:
                    since -= gather(&delay[n, 0], first, walkers)
                since -= period * ((since * frequency + ROUNDER) - ROUNDER)
                early, late = since - exposure[n] / 2, since + exposure[n] / 2
                overlap = smaller(transits.outer[0] - early, transits.outer[1] + late)
                if largest(where_positive(overlap, splat(1), splat(0))) == 0:
                    continue
                if is_integral:
                    value = (integral_to(&transits, late) - integral_to(&transits, early)) * (1 / exposure[n])
                else:
                    value = transit_at(&transits, since)
                scatter(where_positive(overlap, value, splat(0)), &out[n, 0], first, walkers)
            first += LANES
