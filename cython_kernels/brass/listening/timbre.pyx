"""What the sizes of the harmonics tell, whatever the gain: how hard it is blown, and if it is brass.

Every few hundredths of a second the harmonics are compared with the instrument's own at that pitch,
over its range of breath. The best match gives a mouth pressure, and its distance lights the lamp.
"""

from libc.math cimport M_PI, exp, fabs, log10, sin, sqrt
from libc.string cimport memset

from embouchure.kernels.brass.listening.lamp cimport Lamp, Window, lamp_judge
from embouchure.kernels.brass.note_table cimport (
    LEVELS, NOTES, NoteTable, table_bind, table_nearest, table_pitch, table_pressure,
)
from embouchure.kernels.dsp.fft cimport bits_reversed, fft, fft_tables
from embouchure.kernels.dsp.state_variable_filter cimport (
    Svf, low_pass, svf_aim, svf_reset, svf_step,
)
from embouchure.kernels.processor cimport Block, Processor, clamp
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    HOP = 512
    SIZE = 2 * HOP  # decimated samples in a window
    HARMONICS = 48
    TOP = 6000  # Hz
    FLOOR = -40  # dB

HARMONIC_COUNT, TOP_HERTZ, FLOOR_DB = HARMONICS, TOP, FLOOR

cdef enum:
    SOUND, PITCH, INPUT_COUNT

cdef enum:
    PRESSURE, DISTANCE, LOCK, TAP_COUNT


cdef struct Heard:
    double past[SIZE]
    int head, skipped
    int waited  # since the last window, or since the note began
    double shares[HARMONICS]  # of the power, over the note's last windows
    double pitch  # at the last window; 0 for none
    Window window
    double pressure
    Lamp lamp
    double power, peak  # of the last milliseconds, so that the lamp goes out with the sound


cdef struct State:
    NoteTable table
    const double* timbres  # by note, level and harmonic, in dB
    double tolerance
    double rate
    int decimation
    Svf filters[2]
    double taper[SIZE]
    double cosines[SIZE]
    double sines[SIZE]
    int places[HOP]
    Heard heard


cdef inline int measure(State* s, double hertz, double* shares) noexcept nogil:
    """Each harmonic's share of the power in the last window. Returns how many there are."""
    cdef double real[SIZE]
    cdef double imaginary[SIZE]
    cdef double slow_rate = s.rate / s.decimation, step = slow_rate / (SIZE * hertz)
    cdef int count = <int>clamp(min(<double>TOP, 0.38 * slow_rate) / hertz, 1, HARMONICS), k, number
    cdef double total = 1e-300, power
    for k in range(SIZE):
        real[k], imaginary[k] = s.taper[k] * s.heard.past[(s.heard.head + k) & (SIZE - 1)], 0
    fft(real, imaginary, s.cosines, s.sines, SIZE)
    memset(shares, 0, count * sizeof(double))
    for k in range(<int>(0.5 / step) + 1, min(<int>((count + 0.5) / step), SIZE // 2)):
        number = <int>(k * step + 0.5)
        power = real[s.places[k]] * real[s.places[k]] + imaginary[s.places[k]] * imaginary[s.places[k]]
        shares[number - 1] += power
        total += power
    for k in range(count):
        shares[k] /= total
    # A telephone's band, or a low sample rate, ends early through no fault of the player's.
    while count * hertz > 3400 and count > 3 and shares[count - 1] < 3e-7:
        count -= 1
    s.heard.window.level = 10 * log10(total)
    return count


cdef inline double distance(const double* ours, const double* theirs, int count) noexcept nogil:
    """The RMS difference in dB, over the harmonics that are above the floor in either."""
    cdef double total = 0
    cdef int above = 0, k
    for k in range(count):
        if max(ours[k], theirs[k]) > FLOOR:
            total += (ours[k] - theirs[k]) * (ours[k] - theirs[k])
            above += 1
    return sqrt(total / max(above, 1))


cdef inline void match(State* s, double pitch, const double* levels, int count) noexcept nogil:
    cdef const double* own = s.timbres + table_nearest(&s.table, pitch) * LEVELS * HARMONICS
    cdef double distances[LEVELS]
    cdef double least = 1e3, weights = 0, breath = 0, weight
    cdef int level
    for level in range(LEVELS):
        distances[level] = distance(own + level * HARMONICS, levels, count)
        least = min(least, distances[level])
    for level in range(LEVELS):  # breaths that fit within a decibel or so all count
        weight = exp(2 * (least - distances[level]))
        weights += weight
        breath += weight * level / (LEVELS - 1)
    s.heard.window.distance = least
    s.heard.pressure = table_pressure(&s.table, pitch, breath / weights)


cdef inline void analyse(State* s, double hertz) noexcept nogil:
    cdef Heard* h = &s.heard
    cdef double shares[HARMONICS]
    cdef double levels[HARMONICS]
    cdef double pitch = table_pitch(&s.table, hertz)
    cdef Window* window = &h.window
    cdef int count = measure(s, hertz, shares), k
    window.glide, window.span = pitch - h.pitch, HOP * s.decimation / s.rate
    window.number = min(window.number + 1, 1 << 20) if fabs(window.glide) < 0.7 else 1
    h.pitch = pitch
    for k in range(count):
        h.shares[k] += (shares[k] - h.shares[k]) / clamp(window.number - 1, 1, 3)
        levels[k] = max(10 * log10(h.shares[k] + 1e-30), <double>FLOOR)
    match(s, pitch, levels, count)
    window.second, window.third = levels[1] if count > 1 else FLOOR, levels[2] if count > 2 else FLOOR
    lamp_judge(&h.lamp, window, 10 * s.tolerance)


cdef inline void show(Heard* h, const Block* block, int i, double power, double peak) noexcept nogil:
    # The product shows the rack a state that is no longer finite.
    block.taps[PRESSURE][i] = h.pressure + 0 * power
    block.taps[DISTANCE][i] = h.window.distance
    block.taps[LOCK][i] = h.lamp.lit and block.inputs[PITCH][i] > 0 and power > 1e-3 * peak


cdef inline void listen(State* s, const Block* block, int start, int end) noexcept nogil:
    """Up to the next window at most, so that this loop can keep its state in registers."""
    cdef Heard* h = &s.heard
    cdef Svf first = s.filters[0], second = s.filters[1]
    cdef const double* sound = block.inputs[SOUND]
    cdef const double* hertz = block.inputs[PITCH]
    cdef double sample, quick = 1 / (0.004 * s.rate), power = h.power, peak = h.peak
    cdef int skipped = h.skipped, i
    for i in range(start, end):
        sample = svf_step(&second, svf_step(&first, sound[i]))
        if not hertz[i] > 0:
            h.pitch = h.pressure = h.window.distance = 0
        power = (1 - quick) * power + quick * sample * sample
        peak = max(power, peak * (1 - 0.03 * quick))
        skipped += 1
        if skipped == s.decimation:
            skipped = 0
            h.past[h.head] = sample
            h.head = (h.head + 1) & (SIZE - 1)
            h.waited = h.waited + 1 if hertz[i] > 0 else 0
        show(h, block, i, power, peak)
    s.filters[0], s.filters[1], h.power, h.peak, h.skipped = first, second, power, peak, skipped


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef Heard* h = &s.heard
    cdef int start = 0, end
    while start < block.frames:
        end = min(block.frames, start + (HOP - h.waited) * s.decimation - h.skipped)
        listen(s, block, start, end)
        if h.waited == HOP:
            h.waited = 0
            analyse(s, block.inputs[PITCH][end - 1])
            show(h, block, end - 1, h.power, h.peak)
        start = end


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memset(&s.heard, 0, sizeof(Heard))
    svf_aim(&s.filters[0], low_pass(0.42 * s.rate / s.decimation, s.rate, 0.54))
    svf_aim(&s.filters[1], low_pass(0.42 * s.rate / s.decimation, s.rate, 1.4))
    svf_reset(&s.filters[0])
    svf_reset(&s.filters[1])


cdef class Timbre(Processor):
    INPUTS = in_order(input=SOUND, pitch=PITCH)
    TAPS = in_order(timbre_pressure=PRESSURE, timbre_distance=DISTANCE, lock=LOCK)

    cdef State state
    cdef double window

    def __cinit__(self, fingerings, trims, timbres, double window):
        """`window` is about the seconds that are analysed at once."""
        self.attach(&self.state, process, NULL, reset, INPUT_COUNT, TAP_COUNT)
        table_bind(self, &self.state.table, fingerings, trims)
        if timbres.shape != (NOTES, LEVELS, HARMONICS):
            raise ValueError(f"timbres needs {NOTES} notes, {LEVELS} levels and {HARMONICS} harmonics")
        self.state.timbres = self.hold(timbres.clip(FLOOR))
        self.window = window
        self.bind("tolerance", &self.state.tolerance)
        fft_tables(self.state.cosines, self.state.sines, SIZE)
        for k in range(SIZE):
            self.state.taper[k] = sin(M_PI * k / SIZE) * sin(M_PI * k / SIZE)
        for k in range(SIZE // 2):
            self.state.places[k] = bits_reversed(k, SIZE)

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        self.state.decimation = max(1, round(self.window * self.rate / SIZE))
        return 0
