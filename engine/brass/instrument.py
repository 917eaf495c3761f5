"""The synthetic instrument as three processors: player, lips and pipe, and voice."""

from typing import cast

from embouchure.brass import parameters
from embouchure.brass.intonation import TUNED_FOR, note_table
from embouchure.kernels.brass.model import Brass
from embouchure.kernels.brass.player import Player
from embouchure.kernels.brass.voice import Voice
from embouchure.rack.contract import ProcessorType, Settings, Tap

GESTURES = (
    Tap("mouth_pressure", "Pa", "Mouth pressure"),
    Tap("omega", "rad/s", "Lip resonance"),
    Tap("alpha", "1/s", "Lip damping"),
    Tap("beta", "m²/kg", "Lip mobility"),
    Tap("round_trip", "s", "Round trip of the pipe"),
    Tap("damping", "", "Damping of the pipe"),
)
GESTURE_NAMES = tuple(tap.name for tap in GESTURES)
STATES = (
    Tap("lip_position", "m", "Lip opening ξ"),
    Tap("lip_velocity", "m/s", "Lip velocity"),
    Tap("p_plus", "Pa", "Outgoing wave p⁺"),
    Tap("bell_pressure", "Pa", "Bell pressure y"),
)


def build_player(settings: Settings, rate: float, kind: type[Player] = Player) -> Player:
    learnt = note_table(settings, rate)
    return kind(learnt.fingerings, learnt.trims)


PLAYER = ProcessorType(
    "player",
    "Turns notes and breath into gestures.",
    build_player,
    parameters.OWN_LIPS
    + TUNED_FOR
    + parameters.PLAYING
    + parameters.EXPRESSION
    + parameters.STEEPENING,
    (
        *GESTURES,
        Tap("note", "MIDI", "Note fingered"),
        Tap("hush", "", "Share of the voice held back"),
        Tap("brassiness", "", "Extra steepening"),
    ),
    input_names=("followed_pitch", "followed_pressure"),
)
BRASS = ProcessorType(
    "brass",
    "Lips, jet and pipe.",
    lambda *_: Brass(),
    parameters.BODY,
    STATES,
    input_names=GESTURE_NAMES,
)
VOICE = ProcessorType(
    "voice",
    "Steepening, bell, mute and breath noise.",
    lambda *_: Voice(),
    parameters.VOICE,
    (Tap("voice", "", "Radiated sound"),),
    input_names=("bell_pressure", "mouth_pressure", "lip_position", "hush", "brassiness"),
)


def make_player(settings: Settings, rate: float) -> Player:
    """A player outside any rack, to read its note table."""
    return cast(Player, PLAYER.create(settings, rate))
