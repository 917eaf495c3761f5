"""The settings of the instrument and its player. The defaults are the paper's model."""

from functools import partial

from embouchure.rack.contract import Parameter, Settings

# Intonation is calibrated for these, so a change makes a new instrument.
_fixed = partial(Parameter, applies="rebuild")

# fmt: off
BELL_FILTERS = (
    _fixed("brass.cutoff", "Reflection cutoff", 0.0,
           "Above this the bell reflects less; 0 for the paper's constant λ.",
           unit="Hz", high=20e3),
    _fixed("brass.turnover", "Reflection turnover", 0.0,
           "Below this the reflection changes sign, as at an open end; 0 for none.",
           unit="Hz", high=100),
)
BODY = (
    _fixed("brass.reflection", "λ", -0.8, "The bell's reflection coefficient.",
           low=-0.999, high=0.999),
    *BELL_FILTERS,
    _fixed("brass.radius", "Pipe radius", 8e-3, "The radius of the pipe at the lips.",
           unit="m", low=5e-4, high=0.05),
    _fixed("brass.lip_width", "Lip width", 12e-3, "ℓ, the width of the slit between the lips.",
           unit="m", low=1e-3, high=0.05),
    _fixed("brass.rest_opening", "Rest opening", 0.5e-3, "ξe, the opening with no pressure.",
           unit="m", low=-2e-3, high=5e-3),
    _fixed("brass.bottom_area", "Bottom area", 0.0,
           "The area of the lip under the jet, over that of its side.", high=2),
    _fixed("brass.contact_mass", "κm", 1.0, "Extra mass while the lips touch.", high=20),
    _fixed("brass.contact_damping", "κa", 4.0, "Extra damping while the lips touch.", high=20),
    _fixed("brass.contact_stiffness", "κk", 3.0, "Extra stiffness while the lips touch.", high=20),
)

MOUTH_PRESSURE = Parameter(
    "brass.mouth_pressure", "Mouth pressure", 15e3, "p_m, when no controller sets it.",
    unit="Pa", high=50e3, slider=(0, 20e3))
OWN_LIPS = (
    MOUTH_PRESSURE,
    Parameter("brass.omega", "Lip resonance", 535.0, "ω, when no note sets it.",
              unit="rad/s", low=20, high=20e3, log=True),
    Parameter("brass.alpha", "Lip damping", 150.0, "α, when no note sets it.",
              unit="1/s", low=1, high=10e3, log=True),
)

LENGTH = _fixed(
    "brass.length", "Length", 1.0,
    "L, the length of the open pipe. With valves or a slide it sets the instrument's key.",
    unit="m", low=0.05, high=20)
CONCERT_PITCH = Parameter(
    "player.concert_pitch", "Concert pitch", 440.0, "The frequency of MIDI note 69.",
    unit="Hz", low=380, high=500, slider=(415, 466))
NOTE_TABLE = (
    *BELL_FILTERS,
    LENGTH,
    _fixed("brass.beta", "Lip mobility", 0.05,
           "βm, the lip's side area over its mass, at the reference pitch and half breath.",
           unit="m²/kg", low=1e-4, high=20),
    _fixed("player.fingering", "Fingering", "stretch",
           "How notes are reached: by scaling the whole model, valves, a slide, or the natural "
           "partials of a bore that never changes.",
           choices=("stretch", "valves", "slide", "natural")),
    _fixed("player.lowest", "Lowest note", 28, "Notes below this are raised by octaves.",
           unit="MIDI", low=12, high=96, whole=True),
    _fixed("player.highest", "Highest note", 84, "Notes above this are lowered by octaves.",
           unit="MIDI", low=23, high=108, whole=True),
    _fixed("player.reference", "Reference pitch", 105.97,
           "The pitch at which beta, soft and loud hold.", unit="Hz", low=20, high=2000),
    _fixed("player.lip_ratio", "Lip ratio", 0.8035, "The lips' resonance over the note's pitch.",
           low=0.3, high=1.5),
    _fixed("player.lip_quality", "Lip Q", 3.567, "ω over α, when a note sets them.",
           low=0.5, high=50),
    _fixed("player.beta_slope", "Mobility slope", 2.0, "βm grows as pitch to this power.", high=3),
    _fixed("player.beta_yield", "Mobility yield", 0.0,
           "βm falls as pressure to this power: more of the lip moves on a loud note.", high=1),
    _fixed("player.soft", "Softest pressure", 6e3, "The mouth pressure at no breath.",
           unit="Pa", low=10, high=20e3),
    _fixed("player.loud", "Loudest pressure", 25e3, "The mouth pressure at full breath.",
           unit="Pa", low=100, high=25e3),
    _fixed("player.pressure_slope", "Pressure slope", 0.0,
           "Mouth pressure grows as pitch to this power.", high=1.5),
    CONCERT_PITCH,
)

PLAYING = (
    Parameter("player.drone", "Drone", True, "Blow without a note, until one is played."),
    Parameter("player.channel", "MIDI channel", 0, "The channel to follow; 0 for all.",
              high=16, whole=True),
    Parameter("player.breath", "Breath from", "any",
              "What sets the mouth pressure. With any, the controller that spoke last does.",
              choices=("any", "cc2", "cc11", "aftertouch", "velocity")),
    Parameter("player.bend_range", "Bend range", 2.0, "Pitch bend's reach, until RPN 0 sets it.",
              unit="semitones", high=24),
    Parameter("player.vibrato", "Vibrato", 0.0, "Vibrato without the modulation wheel (CC1)."),
    Parameter("player.vibrato_depth", "Vibrato depth", 30.0, "How far full vibrato swings.",
              unit="cents", high=100),
    Parameter("player.vibrato_rate", "Vibrato rate", 5.5, "Swings per second.",
              unit="Hz", low=1, high=12),
    Parameter("player.accent", "Accent", 0.0, "Extra pressure at the start of a tongued note.",
              high=2),
    Parameter("player.free", "Free lips", False,
              "The note only fingers the pipe; tension and CC74 move the lips across partials."),
    Parameter("player.tension", "Lip tension", 0.0,
              "With free lips, how much tighter they are than the note asks for.",
              unit="semitones", low=-24, high=24, slider=(-12, 12)),
)

# Intonation is calibrated without these.
EXPRESSION = (
    Parameter("player.life", "Life", 0.0,
              "How much breath, lips and attacks vary: 0 is perfectly steady, and 1 is natural."),
    Parameter("player.buzz", "Buzz", 0.0,
              "How firmly the lips buzz before the pipe answers, so that a note speaks sooner."),
    Parameter("player.swell", "Swell", 0.0,
              "The share of the pressure that is held back at the start of a tongued note.",
              high=0.9),
    Parameter("player.swell_time", "Swell time", 0.2, "How long that takes to arrive.",
              unit="s", low=0.02, high=0.35),
    Parameter("player.flutter", "Flutter tongue", 0.0, "How far a rolled tongue stops the air."),
    Parameter("player.flutter_rate", "Flutter rate", 24.0, "The tongue's beats per second.",
              unit="Hz", low=10, high=40),
    Parameter("player.growl", "Growl", 0.0, "How loudly the player hums into the note."),
    Parameter("player.growl_pitch", "Growl pitch", 107.0, "The pitch that is hummed.",
              unit="Hz", low=50, high=400, log=True),
)

STEEPENING = (
    _fixed("voice.travel_slope", "Brassiness slope", 0.0,
           "Brassiness falls as pitch to this power, which keeps low notes as bright as high ones.",
           low=-3, high=3),
    _fixed("voice.travel_growth", "Brassiness growth", 0.0,
           "From no breath to full, brassiness grows by e to this power.", low=-5, high=5),
)
VOICE = (
    Parameter("voice.mute", "Mute", "open", "The mute in the bell.",
              choices=("open", "straight", "cup", "harmon")),
    Parameter("voice.travel", "Brassiness", 0.0,
              "The length of narrow bore over which the wave steepens.", unit="m", high=10,
              slider=(0, 4)),
    _fixed("voice.reach", "Steepening limit", 0.0,
           "The most that a crest may gain on the wave; 0 turns steepening off.",
           unit="s", high=3e-3),
    Parameter("voice.air", "Breath noise", 0.0, "Turbulence in the jet, over mouth pressure.",
              high=0.2),
    Parameter("voice.losses", "Bore losses", 20e3, "Mouthpiece and walls damp the wave above this.",
              unit="Hz", low=50, high=20e3, log=True),
    Parameter("voice.bell", "Bell cutoff", 15.0, "The bell radiates poorly below this.",
              unit="Hz", low=5, high=5e3, log=True),
    Parameter("voice.bell_quality", "Bell Q", 0.707, "The sharpness of that corner.",
              low=0.05, high=4, log=True, glide="ratio"),
    Parameter("voice.formant", "Formant", 1200.0, "The mouthpiece's resonance; mutes scale with it.",
              unit="Hz", low=50, high=5e3, log=True),
    Parameter("voice.formant_gain", "Formant gain", 0.0, "The height of that resonance.",
              unit="dB", low=-20, high=20),
    Parameter("voice.full_scale", "Full scale", 6e3, "The pressure that becomes a sample of 1.0.",
              unit="Pa", low=10, high=1e6, log=True),
)
# fmt: on

INPUT = (
    Parameter(
        "input.full_scale",
        "Input full scale",
        0.0,
        "The pascals of a sample of 1.0; 0 for a microphone of unknown gain. With the sensor in the "
        "room, it says that the input is the model's own bell pressure.",
        unit="Pa",
        high=1e9,
        applies="rebuild",
    ),
    Parameter(
        "input.gestures",
        "Input has gestures",
        False,
        "The input file is a take of the synthetic instrument, with its gestures in six more "
        "channels.",
        applies="rebuild",
    ),
)


def reach_of(settings: Settings) -> range:
    """The MIDI notes that the instrument plays."""
    return range(settings["player.lowest"], settings["player.highest"] + 1)
