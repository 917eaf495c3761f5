# Small dense linear systems.

from libc.math cimport fabs


cdef inline void factorise(double* a, int* swaps, int n) noexcept nogil:
    """LU with row pivoting, in place, for a matrix in row order."""
    cdef int i, j, k, best
    cdef double ratio
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if fabs(a[i * n + k]) > fabs(a[best * n + k]):
                best = i
        swaps[k] = best
        if best != k:
            for j in range(n):
                a[k * n + j], a[best * n + j] = a[best * n + j], a[k * n + j]
        for i in range(k + 1, n):
            if a[i * n + k]:
                ratio = a[i * n + k] / a[k * n + k]
                a[i * n + k] = ratio
                for j in range(k + 1, n):
                    a[i * n + j] -= ratio * a[k * n + j]


cdef inline void substitute(const double* a, const int* swaps, double* b, int n) noexcept nogil:
    """Solve for a factorised matrix, in place."""
    cdef int i, j
    for i in range(n):
        b[i], b[swaps[i]] = b[swaps[i]], b[i]
    for i in range(n):
        for j in range(i):
            b[i] -= a[i * n + j] * b[j]
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            b[i] -= a[i * n + j] * b[j]
        b[i] /= a[i * n + i]


cdef inline void add_product(
    double* result, const double* columns, const double* vector, int rows, int count
) noexcept nogil:
    """result += M vector, for M stored column after column, which lets the rows run side by side."""
    cdef const double* four
    cdef double a, b, c, d, weight
    cdef int i, j
    for j in range(0, count - 3, 4):
        four = columns + j * rows
        a, b, c, d = vector[j], vector[j + 1], vector[j + 2], vector[j + 3]
        for i in range(rows):
            result[i] += (a * four[i] + b * four[rows + i]) + (
                c * four[2 * rows + i] + d * four[3 * rows + i]
            )
    for j in range(count - count % 4, count):
        weight = vector[j]
        for i in range(rows):
            result[i] += weight * columns[j * rows + i]


cdef inline double dot(const double* row, const double* vector, int size) noexcept nogil:
    """Four sums run side by side, so that none waits for its last addition."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef int i
    for i in range(0, size - 3, 4):
        a += row[i] * vector[i]
        b += row[i + 1] * vector[i + 1]
        c += row[i + 2] * vector[i + 2]
        d += row[i + 3] * vector[i + 3]
    for i in range(size - size % 4, size):
        a += row[i] * vector[i]
    return (a + b) + (c + d)
