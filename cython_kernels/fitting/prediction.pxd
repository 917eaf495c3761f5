from embouchure.kernels.machine cimport Machine
from embouchure.kernels.processor cimport Processor


cdef class Predictor(Processor):
    cdef Machine machine
    cdef double force_noise
    cdef double voltage_noise
    cdef double sensor_noise
