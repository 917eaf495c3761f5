"""The loops over frames that finding notes needs, and that numpy cannot run at once."""

import numpy as np


def accumulate_scores(float[:, ::1] scores, float price):
    """Viterbi's forward pass, in place, where any change of column costs `price`.

    Returns the best column of each row.
    """
    best = np.zeros(len(scores), np.intp)
    cdef Py_ssize_t[::1] tops = best
    cdef Py_ssize_t frame, k, top, columns = scores.shape[1]
    cdef float highest
    cdef float* row
    with nogil:
        for frame in range(scores.shape[0] if columns else 0):
            row = &scores[frame, 0]
            top, highest = 0, row[0]
            for k in range(columns):
                if row[k] > highest:
                    top, highest = k, row[k]
            tops[frame] = top
            for k in range(columns if frame + 1 < scores.shape[0] else 0):
                row[columns + k] += max(row[k] - highest, -price)
    return best


def running_maximum(values, Py_ssize_t first, Py_ssize_t last):
    """Entry k is the greatest of those from k + `first` to k + `last`. The ends are repeated."""
    cdef const double[::1] given = np.ascontiguousarray(values, np.float64)
    result = np.empty(len(given))
    cdef double[::1] found = result
    cdef Py_ssize_t end = len(given) - 1, k, i
    cdef double highest
    for k in range(end + 1):
        highest = given[min(max(k + last, 0), end)]
        for i in range(max(k + first, 0), min(k + last, end + 1)):
            highest = max(highest, given[i])
        found[k] = highest
    return result
