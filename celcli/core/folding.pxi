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


def fold(const float[:, ::1] pairs, Py_ssize_t bins, float[:, ::1] work, double[::1] power, Py_ssize_t[::1] phase):
    """The highest signal² / weight with a positive signal, and its bin, at each period bins + s / (rows - 1).

    `power` and `phase` have the length `rows`. `pairs` is (rows × bins or more, 2), and `work` twice as long.
    """
    cdef Py_ssize_t rows = power.shape[0], size = rows * bins, s, j
    cdef const float* row
    cdef float best
    if not (0 < size <= pairs.shape[0] and 2 * size <= work.shape[0] and phase.shape[0] == rows):
        raise ValueError("the arrays do not fit the rows and the bins")
    if pairs.shape[1] != 2 or work.shape[1] != 2:
        raise ValueError("the arrays do not hold pairs")
    with nogil:
        fold_rows(&pairs[0, 0], rows, 2 * bins, &work[0, 0], &work[size, 0])
        for s in range(rows):
            row, best, phase[s] = &work[s * bins, 0], 0, 0
            for j in range(bins):
                if row[2 * j] * fabsf(row[2 * j]) > best * row[2 * j + 1] and row[2 * j + 1] > 0:
                    best, phase[s] = row[2 * j] * row[2 * j] / row[2 * j + 1], j
            power[s] = best
