# LV2's worker extension: a plugin asks from the audio thread, and a thread of its own does the work.

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from embouchure.kernels.rack.ring cimport Ring, ring_read, ring_waiting, ring_write
from embouchure.kernels.realtime cimport Counter, acquire, count, release, wait, wake


cdef enum:
    MAIL_BYTES = 65536
    MAIL_WORDS = 8192  # the same, in units that keep a message aligned
    NO_SPACE = 2  # LV2_WORKER_ERR_NO_SPACE


ctypedef int (*Respond)(void* handle, uint32_t size, const void* data) noexcept nogil


cdef struct WorkerInterface:
    int (*work)(void* plugin, Respond respond, void* handle, uint32_t size, const void* data) noexcept nogil
    Respond work_response
    int (*end_run)(void* plugin) noexcept nogil


cdef struct Mailbox:
    Ring ring
    char storage[MAIL_BYTES]
    uint64_t outgoing[MAIL_WORDS]
    uint64_t incoming[MAIL_WORDS]


cdef struct Schedule:
    void* handle
    Respond schedule_work


cdef struct Worker:
    const WorkerInterface* interface  # NULL if the plugin has none
    void* plugin
    Schedule schedule
    Mailbox requests
    Mailbox responses
    Counter done  # bytes of requests
    Counter stopped


cdef inline int mail(void* handle, uint32_t size, const void* data) noexcept nogil:
    """A size and its bytes go in as one, so that the reader never sees half a message."""
    cdef Mailbox* box = <Mailbox*>handle
    cdef char* letter = <char*>&box.outgoing[0]
    if <size_t>size + 4 > MAIL_BYTES - ring_waiting(&box.ring):
        return NO_SPACE
    memcpy(letter, &size, 4)
    if size:
        memcpy(letter + 4, data, size)
    ring_write(&box.ring, &letter, size + 4)
    wake(&box.ring.written)
    return 0


cdef inline bint collect(Mailbox* box, uint32_t* size) noexcept nogil:
    cdef char* letter = <char*>&box.incoming[0]
    return ring_read(&box.ring, &size, 4) and ring_read(&box.ring, &letter, size[0]) == size[0]


cdef inline void worker_serve(Worker* w) noexcept nogil:
    cdef uint32_t size = 0
    while not acquire(&w.stopped):
        if collect(&w.requests, &size):
            w.interface.work(w.plugin, mail, &w.responses, size, &w.requests.incoming[0])
            count(&w.done, size + 4)
            wake(&w.done)
        else:
            wait(&w.requests.ring.written, acquire(&w.requests.ring.read), 100000000)


cdef inline void mailbox_open(Mailbox* box) noexcept nogil:
    box.ring.data = &box.storage[0]
    box.ring.item_size = box.ring.columns = 1
    box.ring.capacity = MAIL_BYTES


cdef inline void worker_open(Worker* w) noexcept nogil:
    mailbox_open(&w.requests)
    mailbox_open(&w.responses)
    w.schedule = Schedule(&w.requests, mail)


cdef inline void worker_stop(Worker* w) noexcept nogil:
    release(&w.stopped, 1)
    wake(&w.requests.ring.written)


cdef inline void worker_deliver(Worker* w, bint patient) noexcept nogil:
    """After each run. Offline it waits for the work, so that a render does not depend on timing."""
    cdef uint32_t size = 0
    cdef uint64_t last
    if w.interface == NULL:
        return
    last = acquire(&w.done)
    while patient and last < acquire(&w.requests.ring.written):
        wait(&w.done, last, 100000000)
        last = acquire(&w.done)
    last = acquire(&w.responses.ring.written)
    while acquire(&w.responses.ring.read) < last and collect(&w.responses, &size):
        if w.interface.work_response != NULL:
            w.interface.work_response(w.plugin, size, &w.responses.incoming[0])
    if w.interface.end_run != NULL:
        w.interface.end_run(w.plugin)
