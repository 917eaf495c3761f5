"""Samples as the little-endian integers of a WAV file."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport fabs
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from embouchure.kernels.arrays cimport data

import numpy as np


cdef inline int32_t nearest(double value) noexcept nogil:
    """The sum has no bits left for a fraction, so its lowest ones are the rounded value."""
    cdef double shifted = value + 6755399441055744.0
    cdef int32_t whole
    memcpy(&whole, &shifted, sizeof(whole))
    return whole


def packed(signals, int width):
    """The frames of an array with one row per channel, in 2 or 3 bytes, and how many samples clipped."""
    signals = np.ascontiguousarray(signals, dtype=np.float64)
    cdef const double* source = data(signals)
    cdef Py_ssize_t channels = signals.shape[0], frames = signals.shape[1], clipped = 0, k, i
    cdef bytes result = PyBytes_FromStringAndSize(NULL, channels * frames * width)
    cdef char* start = PyBytes_AS_STRING(result)
    cdef char* target
    cdef double full = 1 << (8 * width - 1), value
    cdef int32_t whole
    with nogil:
        for k in range(channels):
            for i in range(frames):
                value = full * source[k * frames + i]
                if not fabs(value) < full - 1:
                    clipped += fabs(value) > full + 0.5
                    value = full - 1 if value > 0 else max(value, -full) if value < 0 else 0
                whole, target = nearest(value), start + (i * channels + k) * width
                memcpy(target, &whole, 2)
                target[width - 1] = <char>(whole >> (8 * width - 8))
    return result, clipped
