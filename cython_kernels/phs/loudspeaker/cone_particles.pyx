"""The cone from voltage and current, by a bootstrap particle filter.

Particles run side by side in single precision. So the step is the first-order part of the exact
one, with no branch, and the Gaussians are polynomials. Eddy currents follow the mean current.
"""

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

from embouchure.kernels.dsp.gaussian cimport (
    Gaussian, gaussian_next, gaussian_seed, random_bits, random_share,
)
from embouchure.kernels.phs.loudspeaker.driver cimport (
    MOST_CELLS, Driver, driver_bind, driver_update,
)
from embouchure.kernels.processor cimport Block, Processor, on_tick
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    LANES = 32
    POSITION = 0
    VELOCITY, CURRENT, WEIGHT, FIELDS

cdef enum:
    VOLTAGE_INPUT, CURRENT_INPUT, INPUT_COUNT

cdef enum:
    CURRENT_EST, POSITION_EST, VELOCITY_EST, TAP_COUNT


cdef struct Group:
    float values[FIELDS][LANES]
    uint32_t seeds[LANES]


cdef struct State:
    Driver driver
    int count  # of groups
    Group* groups
    Group* spare
    Gaussian source
    double cell_current[MOST_CELLS]
    double voltage_noise
    double current_noise
    double force_noise
    double seed
    double knock
    double last_voltage
    double last_current
    double total  # of the weights
    double effective  # the share of the particles that carry them


cdef inline float noise(uint32_t bits) noexcept nogil:
    """The sum of two bytes, with mean 0 and variance 1. Steps add up, and soon look Gaussian."""
    return <float>(<int>((bits & 255) + ((bits >> 8) & 255)) - 255) * <float>(1 / 104.51)


cdef inline void advance(State* s, float source, float measured, double* means) noexcept nogil:
    cdef const Driver* d = &s.driver
    cdef float period = d.period, g = d.conductance, coil = 2 * d.le * d.rate
    cdef float momentum = 2 * d.mms * d.rate, box = d.box_stiffness, kms = d.kms, bl = d.bl
    cdef float resist = momentum + d.rms + 0.5 * d.period * d.box_stiffness
    cdef float by_scale = d.inverse_scale, by_width = d.inverse_width, offset = d.bl_offset
    cdef float voltage_noise = s.voltage_noise, force_noise = s.force_noise
    cdef float sharpness = 1 / (32 * (s.current_noise * s.current_noise + 1e-8)), renorm = 1 / s.total
    cdef float one = 1, half = 0.5
    cdef float sums[FIELDS + 1][LANES]  # the last holds the squared weights
    cdef float x, v, i, a, spring, stiffness, b, drive, middle, likelihood, weight
    cdef uint32_t bits
    cdef Group* group
    cdef int n, k, field
    memset(sums, 0, sizeof(sums))
    for n in range(s.count):
        group = &s.groups[n]
        for k in range(LANES):
            x, v, i = group.values[0][k], group.values[1][k], group.values[2][k]
            bits = group.seeds[k]
            bits ^= bits << 13
            bits ^= bits >> 17
            bits ^= bits << 5
            group.seeds[k] = bits
            a = x * by_scale * x * by_scale
            spring = one + a * <float>(1 / 110.0)
            spring = one + a * <float>(1 / 72.0) * spring
            spring = one + a * <float>(1 / 42.0) * spring
            spring = one + a * <float>(1 / 20.0) * spring
            spring = x * (box + kms * (one + a * <float>(1 / 6.0) * spring))
            stiffness = kms * (one + half * a * (one + a * <float>(1 / 12.0)))
            a = (x + half * period * v - offset) * by_width
            b = bl / (one + a * a)
            drive = g * (source + coil * i + voltage_noise * noise(bits))
            middle = momentum * v - spring + b * drive + force_noise * noise(bits >> 16)
            middle /= resist + half * period * stiffness + b * b * g
            x += period * middle
            v = middle + middle - v
            drive -= g * b * middle
            i = drive + drive - i
            # (1 + e²/32σ²)⁻¹⁶ is close to the Gaussian, and kinder to an outlier.
            likelihood = one / (one + sharpness * (measured - i) * (measured - i))
            likelihood *= likelihood
            likelihood *= likelihood
            likelihood *= likelihood
            weight = group.values[3][k] * renorm * (likelihood * likelihood + <float>1e-20)
            group.values[0][k], group.values[1][k], group.values[2][k] = x, v, i
            group.values[3][k] = weight
            sums[0][k] += weight * x
            sums[1][k] += weight * v
            sums[2][k] += weight * i
            sums[3][k] += weight
            sums[4][k] += weight * weight
    for field in range(FIELDS + 1):
        means[field] = 0
        for k in range(LANES):
            means[field] += sums[field][k]
    s.total = means[<int>WEIGHT]
    s.effective = s.total * s.total / ((means[<int>FIELDS] + 1e-30) * s.count * LANES)
    for field in range(WEIGHT):
        means[field] /= s.total


cdef inline void resample(State* s) noexcept nogil:
    """Systematic resampling."""
    cdef int count = s.count * LANES, source = 0, target, field
    cdef double reached, mark
    reached = s.groups[0].values[<int>WEIGHT][0]
    mark = random_share(&s.source)
    memcpy(s.spare, s.groups, s.count * sizeof(Group))
    for target in range(count):
        while reached * count < (mark + target) * s.total and source < count - 1:
            source += 1
            reached += s.spare[source // LANES].values[<int>WEIGHT][source % LANES]
        for field in range(WEIGHT):
            s.groups[target // LANES].values[field][target % LANES] = (
                s.spare[source // LANES].values[field][source % LANES]
            )
        s.groups[target // LANES].values[<int>WEIGHT][target % LANES] = 1
    s.total = count


cdef void scatter(State* s, double centre) noexcept nogil:
    cdef int n, k
    for n in range(s.count):
        for k in range(LANES):
            s.groups[n].values[<int>POSITION][k] = centre + 1e-4 * gaussian_next(&s.source)
            s.groups[n].values[<int>VELOCITY][k] = 0.01 * gaussian_next(&s.source)
            s.groups[n].values[<int>CURRENT][k] = 0
            s.groups[n].values[<int>WEIGHT][k] = 1
            s.groups[n].seeds[k] = <uint32_t>random_bits(&s.source) | 1
    s.total, s.effective = s.count * LANES, 1


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef const Driver* d = &s.driver
    cdef double means[FIELDS + 1]
    cdef double source, middle
    cdef int i, k
    if s.knock:
        s.knock = 0
        scatter(s, 2e-3)
    for i in range(block.frames):
        # Resampling costs more than a step, so between ticks only a collapse calls for it.
        if s.effective < (0.5 if on_tick(block, i) else 0.1):
            resample(s)
        source = 0.5 * (s.last_voltage + block.inputs[VOLTAGE_INPUT][i])
        s.last_voltage = block.inputs[VOLTAGE_INPUT][i]
        for k in range(d.cells):
            source += d.cell_z[k] * s.cell_current[k]
        advance(s, source, block.inputs[CURRENT_INPUT][i], means)
        middle = 0.5 * (s.last_current + means[<int>CURRENT])
        s.last_current = means[<int>CURRENT]
        for k in range(d.cells):
            s.cell_current[k] += d.period / d.cell_l[k] * d.cell_z[k] * (middle - s.cell_current[k])
        block.taps[CURRENT_EST][i] = means[<int>CURRENT]
        block.taps[POSITION_EST][i] = means[<int>POSITION]
        block.taps[VELOCITY_EST][i] = means[<int>VELOCITY]


cdef void update(void* state) noexcept nogil:
    driver_update(&(<State*>state).driver)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    gaussian_seed(&s.source, <uint64_t>s.seed, 4)
    memset(s.cell_current, 0, sizeof(s.cell_current))
    s.last_voltage = s.last_current = 0
    scatter(s, 0)


cdef class ConeParticles(Processor):
    """The number of particles is rounded up to a multiple of 32."""

    INPUTS = in_order(voltage=VOLTAGE_INPUT, current=CURRENT_INPUT)
    TAPS = in_order(
        coil_current_est=CURRENT_EST, cone_position_est=POSITION_EST,
        cone_velocity_est=VELOCITY_EST,
    )

    cdef State state

    def __cinit__(self, int particles, cells=()):
        self.attach(&self.state, process, update, reset, INPUT_COUNT, TAP_COUNT)
        driver_bind(self, &self.state.driver, cells, ())
        self.state.count = max(1, (particles + LANES - 1) // LANES)
        self.state.groups = <Group*>self.allocate(self.state.count * sizeof(Group))
        self.state.spare = <Group*>self.allocate(self.state.count * sizeof(Group))
        self.bind("voltage_noise", &self.state.voltage_noise)
        self.bind("current_noise", &self.state.current_noise)
        self.bind("force_noise", &self.state.force_noise)
        self.bind("seed", &self.state.seed)
        self.bind("knock", &self.state.knock)

    cdef int setup(self) except -1:
        self.state.driver.rate = self.rate
        return 0
