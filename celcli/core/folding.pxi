# The fast folding algorithm (Staelin 1969), on pairs of a signal and its weight (Shahaf and others 2022).

cdef void fold_rows(const float* rows, Py_ssize_t count, Py_ssize_t width, float* out, float* spare) noexcept nogil:
    """Row s of `out` is the sum of the rows, each moved so that the last has drifted by s pairs."""
    cdef Py_ssize_t head = count // 2, tail = count - head, s, j, own, shift
    cdef const float* early
    cdef const float* late
    cdef float* total
    cdef double share
    if count == 1:
        memcpy(out, rows, width * sizeof(float))
        return
    fold_rows(rows, head, width, spare, out)
    fold_rows(rows + head * width, tail, width, spare + head * width, out + head * width)
    for s in range(count):
        share = s / (count - 1.0)
        own = <Py_ssize_t> (share * (tail - 1) + 0.5)
        early, late = spare + <Py_ssize_t> (share * (head - 1) + 0.5) * width, spare + (head + own) * width
        total, shift = out + s * width, 2 * (s - own) % width
        for j in range(width - shift):
            total[j] = early[j] + late[j + shift]
        for j in range(width - shift, width):
            total[j] = early[j] + late[j + shift - width]


cdef float highest_power(const float* pairs, int bins, float* spare, Py_ssize_t* place) noexcept nogil:
    """Return the highest signal² / weight with a positive signal, or 0, and write its bin.

    Positive floats are in the order of their bits, and a compiler can put the maximum of integers into vectors.
    """
    cdef int j, bits, best = 0, first = bins
    cdef float power
    for j in range(bins):
        spare[j] = pairs[2 * j] * fabsf(pairs[2 * j]) / (pairs[2 * j + 1] + <float> 1e-30)
    for j in range(bins):
        memcpy(&bits, spare + j, sizeof(float))
        best = max(best, bits)
    for j in range(bins):
        memcpy(&bits, spare + j, sizeof(float))
        first = min(first, j if bits == best else bins)
    place[0] = first if first < bins else 0
    memcpy(&power, &best, sizeof(float))
    return power


def fold(const float[:, ::1] pairs, Py_ssize_t bins, float[:, ::1] work, double[::1] power, Py_ssize_t[::1] phase):
    """The highest signal² / weight with a positive signal, and its bin, at each period bins + s / (rows - 1).

    `power` and `phase` have the length `rows`. `pairs` is (rows × bins or more, 2), and `work` twice as long.
    """
    cdef Py_ssize_t rows = power.shape[0], size = rows * bins, s
    if not (0 < size <= pairs.shape[0] and 2 * size <= work.shape[0] and phase.shape[0] == rows):
        raise ValueError("the arrays do not fit the rows and the bins")
    if pairs.shape[1] != 2 or work.shape[1] != 2:
        raise ValueError("the arrays do not hold pairs")
    with nogil:
        fold_rows(&pairs[0, 0], rows, 2 * bins, &work[0, 0], &work[size, 0])
        for s in range(rows):
            power[s] = highest_power(&work[s * bins, 0], bins, &work[size, 0], &phase[s])
