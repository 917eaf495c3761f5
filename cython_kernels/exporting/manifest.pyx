"""Describes a plan to the exported library, and says where the memory of its processors is."""

from libc.string cimport memcpy

from embouchure.kernels.exporting.layout cimport LABEL_BYTES, MOST_IMAGES, Control, Manifest, Target
from embouchure.kernels.processor cimport Node, Processor
from embouchure.kernels.rack.plan cimport Plan

import numpy as np

IMAGES = MOST_IMAGES


cdef int put(char* target, size_t size, str text) except -1:
    cdef bytes cut = text.encode(errors="replace")[:size - 1].decode(errors="ignore").encode()
    memcpy(target, <char*>cut, len(cut))
    return 0


cdef class Description(Processor):
    """`about` is an exporting.description.Description, and `kernels` name the plan's stops."""

    cdef Manifest* manifest

    def __cinit__(self, about, Plan plan, list kernels, Processor inlet):
        cdef Manifest* m = <Manifest*>self.allocate(sizeof(Manifest))
        cdef Processor kernel
        cdef Control* c
        self.manifest = m
        put(m.id, sizeof(m.id), about.id)
        put(m.name, sizeof(m.name), about.name)
        put(m.version, sizeof(m.version), about.version)
        for k in range(4):
            m.class_id[k] = int(about.class_id[8 * k:8 * k + 8], 16)
        m.is_instrument, m.control_count = about.is_instrument, len(about.controls)
        m.route, m.kernels, m.inlet = &plan.route, self.labels(kernels), inlet.node.taps
        m.controls = <Control*>self.allocate(m.control_count * sizeof(Control))
        for index, control in enumerate(about.controls):
            c = &m.controls[index]
            put(c.name, sizeof(c.name), control.name)
            put(c.unit, sizeof(c.unit), control.unit)
            c.id, c.low, c.high, c.value = control.id, control.low, control.high, control.value
            c.by_ratio, c.steps, c.target_count = control.by_ratio, control.steps, len(control.targets)
            c.glide.path = control.glide
            c.labels = self.labels(control.labels) if control.labels else NULL
            c.targets = <Target*>self.allocate(c.target_count * sizeof(Target))
            for k, (kernel, name) in enumerate(control.targets):
                c.targets[k] = Target(&kernel.node, kernel.address(name))

    cdef char* labels(self, texts) except NULL:
        cdef char* made = <char*>self.allocate(len(texts) * LABEL_BYTES)
        for k, text in enumerate(texts):
            put(made + <int>k * LABEL_BYTES, LABEL_BYTES, text)
        return made


def regions(Processor processor):
    """The address and the bytes of each piece of its memory. A description's first is its manifest."""
    cdef Node node = processor.node
    cdef size_t head = Processor.__basicsize__
    arrays = [array for array in processor.owned if isinstance(array, np.ndarray)]
    # The library finds the functions again by the kernel's name.
    node.process, node.update, node.reset, node.listen = NULL, NULL, NULL, NULL
    return [
        *[(array.ctypes.data, array.tobytes()) for array in arrays],
        (<size_t>&processor.node, (<char*>&node)[:sizeof(Node)]),
        (id(processor) + head, (<char*><void*>processor)[head:type(processor).__basicsize__]),
    ]
