"""The plugin's side of the exchange. It needs no numpy, so that a child process starts quickly."""

from cpython.bytearray cimport PyByteArray_AS_STRING
from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset

from embouchure.kernels.plugins.exchange cimport BLOCK, EVENTS, MIDI, SLOTS, Slot, is_sane, meters_of
from embouchure.kernels.realtime cimport (
    acquire, exchange, flush_denormals, release, restore_denormals, sleep, wait, wake,
)

FRAMES = BLOCK


cdef class Owner:
    def __cinit__(self):
        self.owned = []

    cdef void* allocate(self, size_t size) except NULL:
        """Zeroed, and aligned for the widest vectors."""
        self.owned.append(bytearray(size + 64))
        return <void*>((<size_t>PyByteArray_AS_STRING(self.owned[len(self.owned) - 1]) + 63) // 64 * 64)


cdef class Guest(Owner):
    """A format's subclass gives it the function that runs one block, and asks it for buffers."""

    cdef int attach(self, void* state, Run run, int meters) except -1:
        self.seat.state, self.seat.run, self.seat.meter_count = state, run, meters
        self.seat.meters = <float*>self.allocate(meters * sizeof(float))
        return 0

    cdef float* channel(self, bint is_input, bint heard) except NULL:
        """A block of samples. One that is not `heard` stays silent, or is ignored."""
        cdef Seat* seat = &self.seat
        cdef float* samples = <float*>self.allocate(BLOCK * sizeof(float))
        if heard and is_input and seat.input_count < 2:
            seat.inputs[seat.input_count] = samples
            seat.input_count += 1
        elif heard and not is_input and seat.output_count < 2:
            seat.outputs[seat.output_count] = samples
            seat.output_count += 1
        return samples

    @property
    def latency(self):
        return self.seat.latency

    @latency.setter
    def latency(self, long long frames):
        self.seat.latency = frames if 0 <= frames < 1 << 30 else 0

    def __enter__(self):
        """Keeps the audio thread out, which meanwhile plays silence."""
        with nogil:
            while exchange(&self.seat.busy, 1):
                sleep(100000)

    def __exit__(self, *_):
        release(&self.seat.busy, 0)

    def rehearse(self, int blocks, float level=0):
        """Run unheard on noise, with a note unless its level is 0. False if the output is not finite."""
        cdef Seat* seat = &self.seat
        cdef Position still
        cdef Event note
        cdef uint32_t noise = 1
        cdef uint64_t mode
        cdef bint sane = True
        cdef int block, k, i
        memset(&still, 0, sizeof(Position))
        note.frame, note.control = 0, MIDI
        note.message[:] = [0x90, 60, 100]
        with nogil:
            mode = flush_denormals()
            for block in range(blocks):
                for k in range(seat.input_count):
                    for i in range(BLOCK):
                        noise = noise * 1664525u + 1013904223u
                        seat.inputs[k][i] = level * (noise / 2147483648.0 - 1)
                seat.run(seat.state, &note, level != 0 and block == 0, &still)
                for k in range(seat.output_count):
                    for i in range(BLOCK):
                        sane &= is_sane(seat.outputs[k][i])
            restore_denormals(mode)
        return sane


cdef class Shared:
    """An exchange in some writable memory of `size` bytes."""

    def __cinit__(self, memory):
        self.memory = memory
        self.exchange = <Exchange*>&self.memory[0]

    @staticmethod
    def size(int meters):
        return sizeof(Exchange) + SLOTS * meters * sizeof(float)

    @property
    def counts(self):
        """The blocks asked for and answered, and the frames missed."""
        cdef Exchange* x = self.exchange
        return acquire(&x.asked), acquire(&x.answered), acquire(&x.missed)

    def abandon(self):
        """Neither side waits for the other any more."""
        release(&self.exchange.gone, 1)
        wake(&self.exchange.asked)
        wake(&self.exchange.answered)


cdef inline void play(Service* s, int place, Slot* slot, int events) noexcept nogil:
    cdef Seat* seat = s.seats[place]
    cdef int k
    if exchange(&seat.busy, 1):
        memset(&slot.outputs[place][0], 0, seat.output_count * BLOCK * sizeof(float))
        return
    for k in range(seat.input_count):
        memcpy(seat.inputs[k], &slot.inputs[place + k][0], BLOCK * sizeof(float))
    seat.run(seat.state, s.events, events, &slot.position)
    for k in range(seat.output_count):
        memcpy(&slot.outputs[place + k][0], seat.outputs[k], BLOCK * sizeof(float))
    release(&seat.busy, 0)


cdef void answer(Service* s) noexcept nogil:
    """Run every block that has been asked for."""
    cdef Exchange* x = s.exchange
    cdef Seat* first = s.seats[0]
    cdef uint64_t block = acquire(&x.answered), asked = acquire(&x.asked)
    cdef Slot* slot
    cdef float* meters
    cdef int events, place
    if asked - block > SLOTS - 8:  # the rack has gone on, and is writing over them
        block = asked - 1
    while block < asked:
        slot = &x.slots[block & s.mask]
        events = 0
        while s.next_event < slot.events_end and events < EVENTS:
            s.events[events] = x.events[s.next_event % EVENTS]
            if events:  # those of skipped blocks must keep their order
                s.events[events].frame = max(s.events[events].frame, s.events[events - 1].frame)
            events += 1
            s.next_event += 1
        for place in range(s.count):
            play(s, place, slot, events)
        slot.latency = first.latency
        meters = meters_of(x, block & s.mask, first.meter_count)
        memcpy(meters, first.meters, first.meter_count * sizeof(float))
        block += 1
        release(&x.answered, block)


cdef class Server(Owner):
    """Answers an exchange with one plugin, or with a mono one for each side."""

    def __init__(self, Shared shared, list guests):
        self.owned += [shared, *guests]
        self.service.exchange, self.service.count = shared.exchange, len(guests)
        self.service.mask = SLOTS - 1
        self.service.events = <Event*>self.allocate(EVENTS * sizeof(Event))
        for place, guest in enumerate(guests):
            self.service.seats[place] = &(<Guest?>guest).seat

    def serve(self):
        """A child's audio thread. It returns once the exchange is abandoned."""
        cdef Exchange* x = self.service.exchange
        with nogil:
            flush_denormals()
            while not acquire(&x.gone):
                if acquire(&x.asked) == acquire(&x.answered):
                    wait(&x.asked, acquire(&x.answered), 100000000)
                else:
                    answer(&self.service)
                    wake(&x.answered)
