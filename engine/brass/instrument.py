"""The synthetic instrument as three processors: player, lips and pipe, and voice."""

from typing import cast

from embouchure.brass import parameters
from embouchure.brass.intonation import TUNED_FOR, chart
from embouchure.contract import ProcessorType, Settings, Tap
from embouchure.kernels.brass import Brass
from embouchure.kernels.player import Player
from embouchure.kernels.voice import Voice

GESTURES = (
    Tap("mouth_pressure", "Pa", "Mouth pressure"),
    Tap("omega", "rad/s", "Lip resonance"),
    Tap("alpha", "1/s", "Lip damping"),
    Tap("beta", "m²/kg", "Lip mobility"),
    Tap("round_trip", "s", "Round trip of the pipe"),
    Tap("damping", "", "Damping of the pipe"),
)
STATES = (
    Tap("lip_position", "m", "Lip opening ξ"),
    Tap("lip_velocity", "m/s", "Lip velocity"),
    Tap("p_plus", "Pa", "Outgoing wave p⁺"),
    Tap("bell_pressure", "Pa", "Bell pressure y"),
)


def _player(settings: Settings, rate: float) -> Player:
    learnt = chart(settings, rate)
    return Player(learnt.partials, learnt.trims)


PLAYER = ProcessorType(
    "player",
    "Turns notes and breath into gestures.",
    _player,
    parameters.OWN_LIPS + TUNED_FOR + parameters.PLAYING,
    (*GESTURES, Tap("note", "MIDI", "Note fingered")),
)
BRASS = ProcessorType("brass", "Lips, jet and pipe.", lambda *_: Brass(), parameters.BODY, STATES)
VOICE = ProcessorType(
    "voice",
    "Steepening, bell, mute and breath noise.",
    lambda *_: Voice(),
    parameters.VOICE,
    (Tap("voice", "", "Radiated sound"),),
)


def make_player(settings: Settings, rate: float) -> Player:
    """A player outside any rack, to read its chart."""
    return cast(Player, PLAYER.create(settings, rate))
