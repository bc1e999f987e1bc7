# When the points were taken, in the order in which their exposures end.
#
# A channel is a series at one length of exposure. Step n takes in point n. A point whose exposure begins before
# an earlier one has ended is early: it holds a slot from the step of the first that it overlaps, until its own.
#
# Where walkers or terms differ in a series' lag, a point stands for every time that they give it. Its extent is then
# longer than its exposure, and it is extents that begin, end and overlap.
#
# A night is a set of points that share one error. It holds a state of its own from its first point to its last, so the
# cost goes with the nights that are open at once. Each nightly term divides the points in its own way.

# Barycentric correction shortens a spacecraft's cadence by a part in ten thousand. An overlap under this share
# of the shorter exposure is taken for a negative gap, which errs by its cube.
cdef double SLACK = 1e-3
OVERLAP_SLACK = SLACK

cdef enum:
    NOBODY = -1


cdef struct Plan:
    Py_ssize_t points
    int channels
    int series_count
    int slots
    double longest             # extent
    const double* time         # (points,) of each extent's middle
    const int* channel         # (points,)
    const double* exposure     # (channels,)
    const double* extent       # (channels,)
    const int* series          # (channels,)
    const Py_ssize_t* early    # the early points, by the step at which they take their slots
    const Py_ssize_t* opening  # (points + 1,) where each step's are among those
    const int* slot            # (points,) or NOBODY
    int nightly_terms
    int night_states           # the most nights that are open at once
    const int* night_state     # (points, nightly_terms): that of each point's night, or NOBODY
    const char* ends_night     # (points, nightly_terms): whether the point is its night's last


@cython.final
cdef class Schedule:
    cdef Plan plan
    cdef Workspace memory
    cdef tuple arrays  # which the plan points into
    cdef readonly int slots, night_states

    def __cinit__(
        self,
        const double[::1] time not None,
        const int[::1] channel not None,
        const double[::1] exposure not None,
        const double[::1] extent not None,
        const int[::1] series not None,
        const Py_ssize_t[::1] opens not None,  # (points,) the first point that each overlaps, or itself
        const Py_ssize_t[:, ::1] nights not None,  # (points, nightly terms): a number under `points`, or NOBODY
    ):
        cdef Py_ssize_t points = time.shape[0], n
        cdef bint is_complete = exposure.shape[0] == extent.shape[0] == series.shape[0]
        if not (0 < points == channel.shape[0] == opens.shape[0] == nights.shape[0] and is_complete):
            raise ValueError("a schedule needs an entry for each point and each channel, and at least one point")
        for n in range(points):
            if not (0 <= channel[n] < exposure.shape[0] and 0 <= opens[n] <= n):
                raise ValueError("a point's channel or first overlap is out of range")
        if min(series) < 0 or not min(exposure) >= 0:
            raise ValueError("a channel's series or exposure is out of range")
        self.memory, self.arrays = Workspace(), (time, channel, exposure, extent, series)
        self.plan = Plan(
            points, exposure.shape[0], max(series) + 1, 0, max(extent),
            &time[0], &channel[0], &exposure[0], &extent[0], &series[0], NULL, NULL, NULL, nights.shape[1], 0, NULL, NULL,
        )
        self.list_early(&opens[0])
        self.give_slots()
        self.give_night_states(nights)

    cdef int list_early(self, const Py_ssize_t* opens) except -1:
        """A counting sort."""
        cdef Py_ssize_t points = self.plan.points, n
        cdef Py_ssize_t* opening = <Py_ssize_t*> self.memory.take((points + 1) * sizeof(Py_ssize_t))
        memset(opening, 0, (points + 1) * sizeof(Py_ssize_t))
        for n in range(points):
            opening[opens[n]] += opens[n] < n
        for n in range(points):
            opening[n + 1] += opening[n]
        cdef Py_ssize_t* early = <Py_ssize_t*> self.memory.take(opening[points] * sizeof(Py_ssize_t))
        for n in range(points):
            if opens[n] < n:
                opening[opens[n]] -= 1
                early[opening[opens[n]]] = n
        self.plan.opening, self.plan.early = opening, early
        return 0

    cdef int give_slots(self) except -1:
        cdef Py_ssize_t n, i
        cdef int* slot = <int*> self.memory.take(self.plan.points * sizeof(int))
        cdef list vacant = []
        for n in range(self.plan.points):
            slot[n] = NOBODY
        for n in range(self.plan.points):
            if slot[n] != NOBODY:
                vacant.append(slot[n])
            for i in range(self.plan.opening[n], self.plan.opening[n + 1]):
                if not vacant:
                    vacant.append(self.slots)
                    self.slots += 1
                slot[self.plan.early[i]] = vacant.pop()
        self.plan.slot, self.plan.slots = slot, self.slots
        return 0

    cdef int give_night_states(self, const Py_ssize_t[:, ::1] nights) except -1:
        cdef Py_ssize_t points = self.plan.points, terms = nights.shape[1], size = points * terms, n, t, night
        cdef int* state = <int*> self.memory.take(size * sizeof(int))
        cdef char* ends = <char*> self.memory.take(size)
        # These two are by night and term. A night has no state before its first point.
        cdef int* held = <int*> self.memory.take(size * sizeof(int))
        cdef Py_ssize_t* last = <Py_ssize_t*> self.memory.take(size * sizeof(Py_ssize_t))
        cdef list vacant = []
        for n in range(points):
            for t in range(terms):
                if not NOBODY <= nights[n, t] < points:
                    raise ValueError("a point's night is out of range")
                if nights[n, t] != NOBODY:
                    held[nights[n, t] * terms + t], last[nights[n, t] * terms + t] = NOBODY, n
        for n in range(points):
            for t in range(terms):
                state[n * terms + t], ends[n * terms + t] = NOBODY, False
                if nights[n, t] == NOBODY:
                    continue
                night = nights[n, t] * terms + t
                if held[night] == NOBODY:
                    if not vacant:
                        vacant.append(self.night_states)
                        self.night_states += 1
                    held[night] = vacant.pop()
                state[n * terms + t], ends[n * terms + t] = held[night], last[night] == n
            for t in range(terms):
                if ends[n * terms + t]:
                    vacant.append(state[n * terms + t])
        self.plan.night_states, self.plan.night_state, self.plan.ends_night = self.night_states, state, ends
        return 0


cdef inline double extent_of(const Plan* plan, Py_ssize_t n) noexcept nogil:
    return plan.extent[plan.channel[n]]


cdef inline double end_to_end(const Plan* plan, Py_ssize_t n, double time, int channel) noexcept nogil:
    """From the end of an extent at `time` to the end of point n's."""
    return plan.time[n] - time + (extent_of(plan, n) - plan.extent[channel]) / 2


cdef void vacate(const Plan* plan, Py_ssize_t* holder) noexcept nogil:
    cdef int i
    for i in range(plan.slots):
        holder[i] = NOBODY


cdef inline void hand_over(const Plan* plan, Py_ssize_t n, Py_ssize_t* holder, bint backwards) noexcept nogil:
    """Take the holders of the slots across step n."""
    cdef Py_ssize_t i
    if plan.slot[n] != NOBODY and not backwards:
        holder[plan.slot[n]] = NOBODY
    for i in range(plan.opening[n], plan.opening[n + 1]):
        holder[plan.slot[plan.early[i]]] = NOBODY if backwards else plan.early[i]
    if plan.slot[n] != NOBODY and backwards:
        holder[plan.slot[n]] = n
