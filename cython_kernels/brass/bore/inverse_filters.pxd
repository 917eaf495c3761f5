# From a sensor's signal to the pressure and the flow at the lips, through the bore's inverse.
#
# The bore's tuning is not known exactly. So there is a pair of filters for each of several tunings,
# and the signals for any other are interpolated between theirs.

from libc.string cimport memcpy, memmove, memset

from embouchure.kernels.processor cimport Processor, clamp


cdef enum:
    HOP = 96  # samples that are filtered at a time, at the estimator's own lower rate
    TUNINGS = 9


cdef struct FilterBank:
    int length
    float* taps  # a row for each tuning, oldest first
    int rows  # 1 if no tuning changes it
    int kept
    float* past  # a row of `kept` outputs for each tuning, newest last


cdef inline int bank_bind(Processor owner, FilterBank* bank, taps, int kept) except -1:
    """`taps` has a row for each tuning, or just one."""
    bank.rows, bank.length = taps.shape
    if bank.rows not in (1, TUNINGS) or kept < HOP:
        raise ValueError(f"a bank has 1 or {TUNINGS} filters")
    bank.kept = kept
    bank.taps = <float*>owner.allocate(taps.size * sizeof(float))
    bank.past = <float*>owner.allocate(bank.rows * kept * sizeof(float))
    for k, tap in enumerate(taps[:, ::-1].ravel().tolist()):
        bank.taps[k] = tap
    return 0


cdef inline void bank_reset(FilterBank* bank) noexcept nogil:
    memset(bank.past, 0, bank.rows * bank.kept * sizeof(float))


cdef inline void bank_filter(FilterBank* bank, const float* end) noexcept nogil:
    """Filter the hop of samples that lies before `end`."""
    cdef const float* signal = end - HOP - bank.length + 1
    cdef const float* taps
    cdef float* past
    cdef float sums[HOP]
    cdef int row, k, i
    for row in range(bank.rows):
        taps, past = bank.taps + row * bank.length, bank.past + row * bank.kept
        for i in range(HOP):
            sums[i] = 0
        for k in range(bank.length):
            for i in range(HOP):
                sums[i] += taps[k] * signal[k + i]
        memmove(past, past + HOP, (bank.kept - HOP) * sizeof(float))
        memcpy(past + bank.kept - HOP, sums, sizeof(sums))


cdef inline void bank_read(
    const FilterBank* bank, double tuning, double scale, double* values, double* slopes
) noexcept nogil:
    """The past at a tuning, counted in rows from the middle one, and its slope by that."""
    cdef int middle = <int>(clamp(tuning + TUNINGS // 2, 1, TUNINGS - 2) + 0.5), i
    cdef double away = tuning + TUNINGS // 2 - middle, first, second
    cdef int stride = bank.kept if bank.rows > 1 else 0
    cdef const float* row = bank.past + middle * stride
    for i in range(bank.kept):
        first = 0.5 * scale * (row[i + stride] - row[i - stride])
        second = scale * (row[i + stride] + row[i - stride] - 2 * row[i])
        values[i] = scale * row[i] + away * (first + 0.5 * away * second)
        slopes[i] = first + away * second
