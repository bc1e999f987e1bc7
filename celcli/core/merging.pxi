# With a free lag, each walker has the points in an order of its own.
#
# So each lane merges the series itself, a chunk at a time. Every place in the chunk becomes a channel, whose u, v and
# noise differ from lane to lane, and the mixed sweeps then run as they do on any other points.

cdef struct Merger:
    Py_ssize_t* following  # (points + series,): the next point of the same series, or `points`; then each one's first
    double* time           # (points + 1,): from the first, so that an offset keeps its digits; then infinity
    Py_ssize_t* cursors    # (series, LANES): the next point of each
    vec* heads             # (series,): its time, with the offset
    vec* residuals         # (points,)
    int* channel           # (chunk,)
    double* zeros          # (chunk,)
    double* longest        # (chunk,)


cdef int allocate_merger(Merger* merger, Group* group, int chunk, Workspace memory) except -1:
    cdef const Plan* plan = &group.kernel.plan
    cdef Py_ssize_t points = plan.points, n
    merger.following = <Py_ssize_t*> memory.take((points + plan.series_count) * sizeof(Py_ssize_t))
    merger.time = <double*> memory.take((points + 1) * sizeof(double))
    merger.cursors = <Py_ssize_t*> memory.take(plan.series_count * LANES * sizeof(Py_ssize_t))
    merger.heads = memory.vectors(plan.series_count)
    merger.residuals = memory.vectors(points)
    merger.channel = <int*> memory.take(chunk * sizeof(int))
    merger.zeros = <double*> memory.take(2 * chunk * sizeof(double))
    merger.longest, group.lags = merger.zeros + chunk, memory.vectors(chunk)
    for n in range(chunk):
        merger.channel[n], merger.zeros[n] = plan.channels + n, 0
    cdef Py_ssize_t* first = merger.following + points
    for n in range(plan.channels):
        first[n] = points
    for n in range(points - 1, -1, -1):
        merger.following[n], merger.time[n] = first[plan.channel[n]], plan.time[n] - plan.time[0]
        first[plan.channel[n]] = n
    merger.time[points] = INFINITY
    return 0


cdef void start_merger(Merger* merger, Group* group, Observations data, const SparseMean* sparse) noexcept nogil:
    cdef const Kernel* k = &group.kernel
    cdef Py_ssize_t first
    cdef int s, i
    feed_residuals(group, data, sparse, 0, k.plan.points, merger.residuals)
    for s in range(k.plan.channels):
        first = merger.following[k.plan.points + s]
        merger.heads[s] = merger.time[first] + offset_of(k, s, 0)
        for i in range(LANES):
            merger.cursors[s * LANES + i] = first
    group.channel, group.variance, group.lag = merger.channel, merger.zeros, merger.longest


cdef inline vec earliest(const vec* heads, int count, vec* which) noexcept nogil:
    cdef vec time = heads[0]
    cdef int s
    which[0] = splat(0)
    for s in range(1, count):
        which[0] = where_positive(time - heads[s], splat(s), which[0])
        time = where_positive(time - heads[s], heads[s], time)
    return time


cdef void merge_points(Merger* merger, Group* group, Observations data, bint is_last, int count) noexcept nogil:
    """Without exposures, a channel is a series. Here a vector is LANES doubles in a row."""
    cdef Kernel* k = &group.kernel
    cdef Py_ssize_t rank = k.shape.rank, series = k.plan.channels, tracks = k.shape.tracks, n, i, j, s, own, point
    cdef double* readers = <double*> k.readers
    cdef double* writers = <double*> k.writers
    cdef double* whites = <double*> k.whites
    cdef double* heads = <double*> merger.heads
    cdef double* residual = <double*> group.residual
    cdef const double* residuals = <const double*> merger.residuals
    cdef const double* offsets = <const double*> k.offsets
    cdef vec which, before, now = earliest(merger.heads, series, &which)
    for n in range(count):
        for i in range(LANES):
            s = <Py_ssize_t> lane(which, i)
            own, point = s * LANES + i, merger.cursors[s * LANES + i]
            merger.cursors[own] = merger.following[point]
            heads[own] = merger.time[merger.following[point]] + offsets[s * tracks * LANES + i]
            residual[n * LANES + i] = residuals[point * LANES + i]
            whites[(series + n) * LANES + i] = whites[own] + lane(k.scales[s], i) * data.variance[point]
            for j in range(rank):
                readers[((series + n) * rank + j) * LANES + i] = readers[(s * rank + j) * LANES + i]
                writers[((series + n) * rank + j) * LANES + i] = writers[(s * rank + j) * LANES + i]
        before, now = now, earliest(merger.heads, series, &which)
        group.lags[n] = now - before
    if is_last:
        group.lags[count - 1] = splat(0)
    for n in range(count):
        merger.longest[n] = largest(group.lags[n])
