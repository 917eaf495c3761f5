"""What the audio thread runs, built off it: processors in order, their wires, and a score.

Both classes derive from `Processor` only to own memory as it does.
"""

from libc.string cimport memset

from embouchure.kernels.processor cimport LARGEST_BLOCK, Tempo
from embouchure.kernels.rack.glide cimport JUMP, glide_to
from embouchure.kernels.realtime cimport acquire


cdef Event make_event(object action) except *:
    """From a `Plan`, a (processor, name, value[, path]), a MIDI message, or a (processor, message)."""
    cdef Event event
    cdef Processor processor
    memset(&event, 0, sizeof(Event))
    if isinstance(action, Plan):
        event.route = &(<Plan>action).route
    elif isinstance(action[0], Processor):
        processor = action[0]
        event.node = &processor.node
        if len(action) > 2:
            event.address = processor.address(action[1])
            event.value = glide_to(action[2], action[3] if action[3:] else JUMP, processor.rate)
        elif processor.node.listen != NULL:
            event.message = Message(action[1][0], action[1][1], action[1][2])
        else:
            raise ValueError(f"{type(processor).__name__} takes no MIDI")
    else:
        event.message = Message(action[0], action[1], action[2])
    return event


cdef class Score(Processor):
    """Actions, each at its own frame, in order. Each of the `tempi` has the fields of a `Tempo`."""

    def __cinit__(self, list timed_actions, uint64_t loop=0, tempi=()):
        self.timeline.transport.tempi = <const Tempo*>self.hold(tempi or [0])
        self.timeline.transport.count = len(tempi)
        self.timeline.events = <Event*>self.allocate(len(timed_actions) * sizeof(Event))
        self.timeline.count = len(timed_actions)
        self.timeline.loop = loop
        for index, (frame, action) in enumerate(timed_actions):
            self.timeline.events[index] = make_event(action)
            self.timeline.events[index].frame = frame
        self.owned += {action[0] for _, action in timed_actions if isinstance(action[0], Processor)}

    @property
    def position(self):
        return acquire(&self.timeline.position)


cdef class Plan(Processor):
    """Stops are (processor, its inputs). A signal is (processor, tap index), or None: silence."""

    def __cinit__(self, list stops, left, right, Score score=None, bint timed=False):
        cdef double* silence = <double*>self.allocate(LARGEST_BLOCK * sizeof(double))
        cdef Processor processor
        cdef Stop* stop
        self.owned.append((stops, left, right, score))
        self.route.stops = <Stop*>self.allocate(len(stops) * sizeof(Stop))
        self.route.count = len(stops)
        for index, (processor, inputs) in enumerate(stops):
            if len(inputs) != processor.node.input_count or processor.node.process == NULL:
                raise ValueError(f"{type(processor).__name__} cannot take {len(inputs)} inputs")
            stop = &self.route.stops[index]
            stop.node = &processor.node
            stop.hears_all = stop.node.listen != NULL and not processor.ADDRESSED
            stop.inputs = <const double**>self.allocate(len(inputs) * sizeof(double*))
            stop.moved = <double**>self.allocate((len(inputs) + stop.node.tap_count) * sizeof(double*))
            for port, signal in enumerate(inputs):
                stop.inputs[port] = samples(signal, silence)
        self.route.left = samples(left, silence)
        self.route.right = samples(right, silence)
        self.route.timeline = NULL if score is None else &score.timeline
        self.route.timed = timed

    @property
    def spent(self):
        """For a timed plan, the nanoseconds that each stop has taken."""
        return [self.route.stops[index].spent for index in range(self.route.count)]


cdef double* samples(signal, double* silence) except NULL:
    if signal is None:
        return silence
    cdef Processor processor = signal[0]
    cdef int tap = signal[1]
    if not 0 <= tap < processor.node.tap_count:
        raise IndexError(f"{type(processor).__name__} has no tap {tap}")
    return processor.node.taps[tap]
