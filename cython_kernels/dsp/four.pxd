cdef extern from "dsp/four.h" nogil:
    ctypedef struct Four "em_four":
        pass

    void four_clear "em_four_clear"(Four* total)
    void four_add "em_four_add"(Four* total, double weight, const Four* term)
