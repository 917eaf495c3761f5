"""The PortAudio callback, and the clock that calls it when there is no sound card."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from embouchure.kernels.processor cimport LARGEST_BLOCK
from embouchure.kernels.rack.runner cimport Core, Runner, advance
from embouchure.kernels.realtime cimport (
    Counter, acquire, allow_cancel, count, exchange, flush_denormals, nanoseconds, release,
    restore_denormals, sleep, thread_number,
)


cdef enum:
    XRUN_FLAGS = 0xF  # PortAudio's input and output underflow and overflow


cdef struct State:
    Core* core
    int inputs
    int first_input
    int outputs
    Counter thread
    Counter stopped
    Counter in_progress
    Counter xruns
    Counter busy_time  # ns


cdef inline void take(State* s, const float* device, int frames) noexcept nogil:
    cdef int side, channel, i
    for side in range(2):
        if device == NULL:
            memset(s.core.inlet[side], 0, frames * sizeof(double))
            continue
        channel = min(s.first_input + side, s.inputs - 1)
        for i in range(frames):
            s.core.inlet[side][i] = device[i * s.inputs + channel]


cdef inline void give(State* s, float* device, int frames) noexcept nogil:
    cdef const double* left = s.core.route.left
    cdef const double* right = s.core.route.right
    cdef int i
    if s.outputs == 1:
        for i in range(frames):
            device[i] = <float>(0.5 * (left[i] + right[i]))
    elif s.outputs == 2:
        for i in range(frames):
            device[2 * i] = <float>left[i]
            device[2 * i + 1] = <float>right[i]


cdef int callback(
    const float* source, float* target, unsigned long frames, const void* time,
    unsigned long flags, void* state,
) noexcept nogil:
    cdef State* s = <State*>state
    cdef uint64_t started = nanoseconds(), mode
    cdef unsigned long done = 0
    cdef int size
    if not acquire(&s.thread):
        release(&s.thread, thread_number())
    exchange(&s.in_progress, 1)  # first, so that whoever stops it either sees this or is seen
    # A device given up for dead may wake again after another has taken over the rack.
    if acquire(&s.stopped) or exchange(&s.core.busy, 1):
        if target != NULL:
            memset(target, 0, frames * s.outputs * sizeof(float))
        release(&s.in_progress, 0)
        return 0
    mode = flush_denormals()
    while done < frames:
        size = min(frames - done, <unsigned long>LARGEST_BLOCK)
        take(s, source + done * s.inputs if source != NULL else NULL, size)
        size = advance(s.core, size)
        if target != NULL:
            give(s, target + done * s.outputs, size)
        done += size
    restore_denormals(mode)
    release(&s.core.busy, 0)
    count(&s.xruns, (flags & XRUN_FLAGS) != 0)
    count(&s.busy_time, nanoseconds() - started)
    release(&s.in_progress, 0)
    return 0


cdef class Callback:
    """Connects a runner to one stream of interleaved float32 samples."""

    cdef State state
    cdef Runner runner

    def __cinit__(self, Runner runner not None, int inputs=0, int outputs=0, int first_input=0):
        if not (0 <= outputs <= 2 and 0 <= first_input <= max(inputs - 1, 0)):
            raise ValueError("a callback has at most two outputs, and reads an input that it has")
        self.runner = runner
        self.state.core = &runner.core
        self.state.inputs = inputs
        self.state.first_input = first_input
        self.state.outputs = outputs

    @property
    def function(self):
        """The address of the PaStreamCallback."""
        return <size_t>&callback

    @property
    def userdata(self):
        return <size_t>&self.state

    @property
    def in_progress(self):
        """Whether a call has begun and not yet returned."""
        return bool(acquire(&self.state.in_progress))

    @property
    def xruns(self):
        return acquire(&self.state.xruns)

    @property
    def busy_seconds(self):
        return acquire(&self.state.busy_time) * 1e-9

    def stop(self):
        """From now on the callback gives silence and leaves the runner alone."""
        exchange(&self.state.stopped, 1)

    def allow_cancel(self):
        """Let a pending cancellation reach the device's thread, unless that is in the rack."""
        if acquire(&self.state.thread) and not acquire(&self.state.core.busy):
            allow_cancel(acquire(&self.state.thread))

    def run_clock(self, double rate, int block):
        """Call the callback at the pace of a sound card until `stop`, without the GIL."""
        cdef double due = nanoseconds(), early
        cdef unsigned long flags = 0
        with nogil:
            while not acquire(&self.state.stopped):
                callback(NULL, NULL, block, NULL, flags, &self.state)
                due += 1e9 * block / rate
                early = due - nanoseconds()
                flags = 0
                if early > 0:
                    sleep(<uint64_t>early)
                elif early < -2e8:  # after a suspend, do not race to catch up
                    due = nanoseconds()
                    flags = XRUN_FLAGS
