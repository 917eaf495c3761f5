from embouchure.kernels.phs.loudspeaker.oscillator cimport Oscillator
from embouchure.kernels.processor cimport Processor


cdef class Predictor(Processor):
    cdef Oscillator oscillator
    cdef double force_noise
    cdef double voltage_noise
    cdef double sensor_noise
