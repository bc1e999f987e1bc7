# Keplerian orbits, with one walker in each lane.

cdef enum:
    ANOMALIES = 16  # solved together, a stage at a time: one alone is a chain of operations that each wait for the last


cdef void kepler(const vec* mean, int count, vec e, vec* sine, vec* cosine) noexcept nogil:
    """The eccentric anomalies' sines and cosines, for mean ones from -pi to pi. It takes no iteration: Markley's (1995)
    cubic is good to 5e-4, and one step of fifth order then leaves only rounding."""
    cdef vec gap = 1.0 - e, slope = splat(1.6 * M_PI) / (1.0 + e)
    cdef vec size, square, alpha, spread, miss, first, second, third, step, across, along
    cdef vec d[ANOMALIES]
    cdef vec q[ANOMALIES]
    cdef vec r[ANOMALIES]
    cdef vec x[ANOMALIES]
    cdef int n
    for n in range(count):
        size, square = where_positive(mean[n], mean[n], -mean[n]), mean[n] * mean[n]
        alpha = (3 * M_PI * M_PI + (M_PI - size) * slope) * (1 / (M_PI * M_PI - 6))
        d[n] = 3.0 * gap + alpha * e
        q[n], r[n] = 2.0 * alpha * d[n] * gap - square, 3.0 * alpha * d[n] * (d[n] - gap) + square
        x[n] = r[n] * size + vector_sqrt(q[n] * q[n] * q[n] + r[n] * r[n] * square)
    for n in range(count):
        x[n] = vector_log(x[n])
    for n in range(count):
        x[n] = 1024.0 * vector_exp2(2 * M_LOG2E / 3 * x[n] - 10.0)  # which takes no power over 6
    for n in range(count):
        spread = (x[n] + q[n]) * x[n] + q[n] * q[n]
        x[n] = mean[n] * (2.0 * r[n] * x[n] + spread) / (spread * d[n])
    for n in range(count):
        scaled_sincospi(x[n] * M_1_PI, splat(1), &sine[n], &cosine[n])
    for n in range(count):
        miss, first = mean[n] - x[n] + e * sine[n], 1.0 - e * cosine[n]
        second, third = 0.5 * e * sine[n], e * cosine[n] * (1.0 / 6)
        step = miss * first / (first * first + miss * second)
        step = miss / (first + step * (second + step * third))
        x[n] = miss / (first + step * (second + step * (third - step * second * (1.0 / 12))))
    for n in range(count):
        square = x[n] * x[n]
        across, along = x[n] - x[n] * square * (1.0 / 6), 1.0 - square * (0.5 - square * (1.0 / 24))
        sine[n], cosine[n] = sine[n] * along + cosine[n] * across, cosine[n] * along - sine[n] * across


def solve_kepler(
    const double[:, ::1] mean not None,  # (points, walkers): mean anomalies, of any size
    const double[::1] e not None,        # (walkers,)
    double[:, :, ::1] out not None,      # (2, points, walkers), written: the eccentric anomaly's sine and cosine
):
    cdef Py_ssize_t points = mean.shape[0], walkers = e.shape[0], first = 0, start
    cdef vec angle[ANOMALIES]
    cdef vec sine[ANOMALIES]
    cdef vec cosine[ANOMALIES]
    cdef int count, n
    if not (out.shape[0] == 2 and out.shape[1] == points and out.shape[2] == mean.shape[1] == walkers):
        raise ValueError("each walker needs an eccentricity, and each anomaly two outputs")
    with nogil:
        while first < walkers:
            start = 0
            while start < points:
                count = min(<Py_ssize_t> ANOMALIES, points - start)
                for n in range(count):
                    angle[n] = gather(&mean[start + n, 0], first, walkers)
                    angle[n] -= 2 * M_PI * ((angle[n] * (M_1_PI / 2) + ROUNDER) - ROUNDER)
                kepler(angle, count, gather(&e[0], first, walkers), sine, cosine)
                for n in range(count):
                    scatter(sine[n], &out[0, start + n, 0], first, walkers)
                    scatter(cosine[n], &out[1, start + n, 0], first, walkers)
                start += count
            first += LANES


cdef struct Orbit:
    vec frequency
    vec epoch
    vec phase   # the mean anomaly at the epoch, in turns
    vec e
    vec root    # of 1 - e²
    vec sine    # of omega
    vec cosine
    bint is_circular  # whether every walker's is


cdef void load_orbit(Orbit* orbit, const double[:, ::1] elements, Py_ssize_t first) noexcept nogil:
    """Load the walkers from `first` on. The elements begin with the period, the conjunction, e, and omega in degrees."""
    cdef Py_ssize_t walkers = elements.shape[1]
    cdef vec across
    cdef int i
    orbit.frequency = splat(1) / gather(&elements[0, 0], first, walkers)
    orbit.epoch, orbit.e = gather(&elements[1, 0], first, walkers), gather(&elements[2, 0], first, walkers)
    orbit.root = vector_sqrt(1.0 - orbit.e * orbit.e)
    scaled_sincospi(gather(&elements[3, 0], first, walkers) / splat(180), splat(1), &orbit.sine, &orbit.cosine)
    across = orbit.root * orbit.cosine  # at conjunction, f = 90° - omega
    orbit.phase = splat(0)
    for i in range(LANES):
        set_lane(&orbit.phase, i, atan2(lane(across, i), lane(orbit.e + orbit.sine, i)))
    orbit.phase = (orbit.phase - orbit.e * across / (1.0 + orbit.e * orbit.sine)) * (M_1_PI / 2)


cdef void find_anomalies(
    const Orbit* orbit, const double* time, const double* exposure, double shift, int count, vec* sine, vec* cosine
) noexcept nogil:
    """Write the eccentric anomaly's sine and cosine at these times, each moved by `shift` of its exposure."""
    cdef vec angle[ANOMALIES]
    cdef vec turns
    cdef int n
    for n in range(count):
        turns = (time[n] - orbit.epoch + shift * exposure[n]) * orbit.frequency + orbit.phase
        angle[n] = 2 * M_PI * (turns - ((turns + ROUNDER) - ROUNDER))
    if orbit.is_circular:
        for n in range(count):
            scaled_sincospi(angle[n] * M_1_PI, splat(1), &sine[n], &cosine[n])
    else:
        kepler(angle, count, orbit.e, sine, cosine)


cdef enum:
    PHASE_TERMS = 7


cdef inline vec velocity_at(const Orbit* orbit, vec amplitude, vec sine, vec cosine) noexcept nogil:
    """Return K (cos(f + omega) + e cos omega), given the eccentric anomaly's sine and cosine."""
    cdef vec size = amplitude * orbit.root
    return (size * orbit.root * orbit.cosine * cosine - size * orbit.sine * sine) / (1.0 - orbit.e * cosine)


cdef inline vec phase_curve_at(const Orbit* orbit, const vec* w, vec sine, vec cosine) noexcept nogil:
    """Return w0 + w1 sin θ + (a/r)² (w2 + w3 cos θ + w4 sin θ) + (a/r)³ (w5 + w6 cos 2θ), given the same.

    θ is the true anomaly since conjunction.
    """
    cdef vec nearness = splat(1) / (1.0 - orbit.e * cosine)
    cdef vec x = (cosine - orbit.e) * nearness, y = orbit.root * sine * nearness  # the true anomaly's cosine and sine
    cdef vec towards = x * orbit.sine + y * orbit.cosine, across = y * orbit.sine - x * orbit.cosine
    cdef vec tidal = nearness * (w[5] + w[6] * (towards * towards - across * across))
    return w[0] + w[1] * across + nearness * nearness * (w[2] + w[3] * towards + w[4] * across + tidal)


def read_orbit(
    const double[::1] time not None,
    const double[::1] exposure not None,
    const double[:, ::1] elements not None,  # (5 or 11, walkers): those of `load_orbit`, and then K or the weights w
    double[:, ::1] out not None,             # (points, walkers), written
):
    """Write the velocity or the phase curve. An exposure is averaged by Gauss's rule of two points."""
    cdef Py_ssize_t points = time.shape[0], walkers = elements.shape[1], first = 0, start, n
    cdef Orbit orbit
    cdef vec weights[PHASE_TERMS]
    cdef vec sine[ANOMALIES]
    cdef vec cosine[ANOMALIES]
    cdef vec total[ANOMALIES]
    cdef int terms = elements.shape[0] - 4, nodes = 1, count, i, node
    if not (points == exposure.shape[0] == out.shape[0] and out.shape[1] == walkers):
        raise ValueError("each point needs a time, an exposure and an output")
    if terms != 1 and terms != PHASE_TERMS:
        raise ValueError("each walker needs four elements, and an amplitude or the weights of a phase curve")
    with nogil:
        orbit.is_circular = True
        for n in range(walkers):
            orbit.is_circular &= elements[2, n] == 0
        for n in range(points):
            nodes = 2 if exposure[n] > 0 else nodes
        while first < walkers:
            load_orbit(&orbit, elements, first)
            for i in range(terms):
                weights[i] = gather(&elements[4 + i, 0], first, walkers) * (1.0 / nodes)
            start = 0
            while start < points:
                count = min(<Py_ssize_t> ANOMALIES, points - start)
                clear(total, count)
                for node in range(nodes):
                    find_anomalies(
                        &orbit, &time[start], &exposure[start], (2 * node + 1 - nodes) / sqrt(12), count, sine, cosine
                    )
                    for i in range(count):
                        if terms == 1:
                            total[i] += velocity_at(&orbit, weights[0], sine[i], cosine[i])
                        else:
                            total[i] += phase_curve_at(&orbit, weights, sine[i], cosine[i])
                for i in range(count):
                    scatter(total[i], &out[start + i, 0], first, walkers)
                start += count
            first += LANES


cdef enum:
    HALVINGS = 54


cdef struct Crossing:
    vec impact  # squared
    vec sweep   # the distance at conjunction squared, less that
    vec e_cosine
    vec e_sine


cdef inline vec separation_at(const Crossing* path, vec tangent, vec* slope) noexcept nogil:
    """Squared, at the true anomaly from conjunction whose half has this tangent. `slope` gets its slope's sign."""
    cdef vec share = splat(1) / (1.0 + tangent * tangent)
    cdef vec sine = 2.0 * tangent * share, cosine = 2.0 * share - 1.0
    cdef vec nearness = 1.0 + path.e_sine * cosine - path.e_cosine * sine
    cdef vec seen = path.impact + path.sweep * sine * sine, stretch = (1.0 + path.e_sine) / nearness
    slope[0] = path.sweep * sine * cosine * nearness + seen * (path.e_sine * sine + path.e_cosine * cosine)
    return seen * stretch * stretch


def find_contacts(
    const double[:, ::1] geometry not None,  # (5, walkers): b, the distance at conjunction, e cos and e sin omega, ror
    double[:, ::1] out not None,             # (5, walkers), written
):
    """By bisection, the closest approach, and then contacts 3, 4, 2 and 1. Each is as `separation_at` takes it.

    The planet must be clear of the star a quarter of a turn from conjunction. If it misses the star, each contact is
    the closest approach.
    """
    cdef Py_ssize_t walkers = geometry.shape[1], first = 0
    cdef Crossing path
    cdef vec closest, slope, step, ror, excess
    cdef vec places[4]
    cdef vec steps[4]
    cdef vec limits[2]
    cdef int halving, i
    if not geometry.shape[0] == out.shape[0] == 5 or out.shape[1] != walkers:
        raise ValueError("each walker needs five numbers, and five outputs")
    with nogil:
        while first < walkers:
            path.impact, path.sweep = gather(&geometry[0, 0], first, walkers), gather(&geometry[1, 0], first, walkers)
            path.impact = path.impact * path.impact
            path.sweep = path.sweep * path.sweep - path.impact
            path.e_cosine = gather(&geometry[2, 0], first, walkers)
            path.e_sine, ror = gather(&geometry[3, 0], first, walkers), gather(&geometry[4, 0], first, walkers)
            limits[0], limits[1] = (1.0 - ror) * (1.0 - ror), (1.0 + ror) * (1.0 + ror)
            closest, step = splat(0), splat(1)
            for halving in range(HALVINGS):
                # Far out, a narrow orbit closes in again, so there the slope is no guide.
                excess, step = separation_at(&path, closest, &slope) - path.impact * (1 + 1e-9), 0.5 * step
                closest += where_positive(where_positive(excess, closest, slope), -step, step)
            for i in range(4):
                places[i], steps[i] = closest, (1.0 if i < 2 else -1.0) - closest
            for halving in range(HALVINGS):
                for i in range(4):
                    steps[i] = 0.5 * steps[i]
                    excess = separation_at(&path, places[i] + steps[i], &slope) - limits[i % 2]
                    places[i] += where_positive(excess, splat(0), steps[i])
            scatter(closest, &out[0, 0], first, walkers)
            for i in range(4):
                scatter(places[i], &out[1 + i, 0], first, walkers)
            first += LANES
