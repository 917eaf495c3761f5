"""MIDI as people send it."""

from collections import deque

import mido
import numpy as np
import pytest

import embouchure as em
from embouchure.host import midi
from support.jack_server import until
from support.measures import cents
from support.playing import STEADY, part, play, save_midi

RESETS = {
    "GM": [0x7E, 0x7F, 0x09, 0x01],
    "GS": [0x41, 0x10, 0x42, 0x12, 0x40, 0x00, 0x7F, 0x00, 0x41],
    "XG": [0x43, 0x10, 0x4C, 0x00, 0x00, 0x7E, 0x00],
}


def rpn(channel, number, value):
    return [(0, 0xB0 | channel, *pair) for pair in ((101, 0), (100, number), (6, value))]


def pitch(take, start, end, near):
    return near + cents(part(take, start, end), take.rate, near) / 100


def pressure(*events):
    return play(events, 0.4, settings=STEADY).states["mouth_pressure"][-1]


def test_expression_that_is_set_once_leaves_velocity_in_charge():
    for velocity in (30, 120):
        note = (0.01, 0x90, 67, velocity)
        assert pressure((0, 0xB0, 11, 127), note, (0.1, 0xB0, 11, 127)) == pressure(note)
        assert 0.5 * pressure(note) < pressure((0, 0xB0, 11, 115), note) < pressure(note)


def test_a_fade_from_full_expression_starts_at_the_notes_own_level():
    for velocity in (30, 127):
        start = [(0, 0xB0, 11, 127), (0.01, 0x90, 67, velocity)]
        scaled = pressure((0, 0xB0, 2, round(velocity * 110 / 127)), (0, 0x90, 67, 80))
        assert pressure(*start, (0.1, 0xB0, 11, 110)) == pytest.approx(scaled, rel=2e-3)
        assert pressure(*start, (0.1, 0xB0, 11, 0)) == 0
    blown = [(0, 0xB0, 11, 20), (0.01, 0x90, 67, 30), (0.1, 0xB0, 11, 127), (0.2, 0xB0, 11, 110)]
    assert pressure(*blown) == pytest.approx(pressure((0, 0x90, 67, 110)))


@pytest.mark.parametrize(
    "habit",
    [rpn(3, 2, 70), [(0.1, 0xE3, 0, 0)], [(0.1, 0x83, 67, 0)], [(0.1, 0xD3, 1, 0)]]
    + [[(0.1, 0xB3, number, 0)] for number in (2, 11, 120, 121, 123, 126)],
)
def test_no_channel_touches_anothers_note(habit):
    own = [(0, 0xE0, 0, 96), (0, 0x90, 67, 80)]
    with em.Session(device="none", midi="none", settings=STEADY) as session:
        for _, *message in own + habit:
            session.send(*message)
        session.engine.bay.wait(0.05)
        end = session.status.frames + 4800
        until(lambda: session.scope() and session.status.frames > end)
        now = session.scope().now
        alone = play(own, 0.3, settings=STEADY).states
        for tap in ("mouth_pressure", "round_trip"):
            assert now(tap) == pytest.approx(alone[tap][-1], rel=1e-3)


def test_a_note_that_returns_has_its_own_channels_breath():
    other = [(0.1, 0xB1, 11, 60), (0.1, 0x91, 72, 90), (0.15, 0xB1, 11, 0), (0.2, 0x81, 72, 0)]
    assert pressure((0, 0x90, 60, 70), *other) == pytest.approx(pressure((0, 0x90, 60, 70)))


def test_an_mpe_zone_gives_each_note_its_bend_and_pressure():
    zone = [*rpn(0, 6, 15), (0, 0xE0, 0, 96), (0, 0xE9, 0, 68), (0, 0xE2, 0, 0), (0, 0xD9, 100, 0)]
    take = play([*zone, (0.01, 0x99, 64, 20), (0.2, 0xD2, 5, 0)], 0.7, settings=STEADY)
    assert pitch(take, 0.4, 0.7, 68) == pytest.approx(64 + 1 + 3, abs=0.1)
    assert take.states["mouth_pressure"][-1] == pytest.approx(
        pressure((0, 0x90, 68, 100)), rel=0.01
    )


def test_in_an_mpe_zone_a_notes_cc74_makes_it_brassier():
    def brightness(channel, value):
        events = [*rpn(0, 6, 15), (0, 0xB0 | channel, 74, value), (0, 0x91, 67, 100)]
        sound = part(play(events, 0.4, settings=STEADY), 0.2, 0.4)
        return np.diff(sound).std() / sound.std()

    assert 1.2 * brightness(1, 0) < brightness(1, 127)
    assert brightness(2, 0) == brightness(2, 127)


@pytest.mark.parametrize("kind", RESETS)
def test_a_reset_resets(kind):
    file = mido.MidiFile(save_midi("a.mid", [*rpn(0, 0, 12), (0, 0xE0, 0, 80)]))
    later = [("sysex", {"data": RESETS[kind]}), ("note_on", {"note": 60})]
    later += [("pitchwheel", {"pitch": 4096}), ("note_off", {"note": 60})]
    file.tracks[0][-1:] = [mido.Message(name, time=5000, **fields) for name, fields in later]
    file.save("a.mid")
    take = em.render(score="a.mid", settings=STEADY)
    assert [pitch(take, t, t + 0.2, 60) for t in (1.25, 1.75)] == pytest.approx([60, 61], abs=0.1)


def test_a_file_starts_from_a_reset_and_controllers_outlive_a_preset():
    def trip():
        until(lambda: session.scope().now("note") == 60)
        session.engine.bay.wait(0.05)
        return session.scope().now("round_trip")

    bent = [(0, 0xE0, 127, 127), (0, 0x90, 60, 80), (60, 0x80, 60, 0)]
    wanted = [
        play([*s, *bent], 0.2, settings=STEADY).states["round_trip"][-1]
        for s in (rpn(0, 0, 12), [])
    ]
    with em.Session("thru", device="none", midi="none") as session:
        for _, *message in rpn(0, 0, 12) + bent[:2]:
            session.send(*message)
        session.load(em.load_preset("trumpet", STEADY))
        assert trip() == pytest.approx(wanted[0])
        session.performer.play_tune(session.cast(save_midi("a.mid", bent)))
        session.engine.bay.wait(0.05)
        assert trip() == pytest.approx(wanted[1])


def test_a_pedalled_last_note_lasts_to_the_end_of_its_track():
    file = mido.MidiFile(
        save_midi("a.mid", [(0, 0xB0, 64, 127), (0, 0x90, 67, 80), (0.2, 0x80, 67, 0)])
    )
    file.tracks[0][-1].time = 8000
    file.save("a.mid")
    assert np.count_nonzero(em.render(score="a.mid").states["note"]) == 48000


def test_a_knob_of_14_bits_is_learnt_and_followed_as_one():
    with em.Session(device="none", midi="none") as session:
        session.send(0xB0, 20, 64)
        session.send(0xB0, 52, 3)
        session.assign("room.mix", session.performer.last_controller[1])
        seen = []
        for value in (8190, 8191, 8192, 8193):
            session.send(0xB0, 20, value >> 7)
            session.send(0xB0, 52, value & 127)
            seen.append(session.preset.settings["room.mix"] * 16383)
    assert seen == pytest.approx([8190, 8191, 8192, 8193])


class Cable:
    def __init__(self):
        self.waiting = deque()

    def get_message(self):
        return self.waiting and (self.waiting.popleft(), 0)

    def ignore_types(self, **_):
        pass


def test_a_keyboard_on_two_systems_plays_once_however_late_the_second(monkeypatch):
    heard, clock = [], [0.0]
    monkeypatch.setattr(midi, "systems", list)
    monkeypatch.setattr(midi.time, "monotonic", lambda: clock[0])
    listener = midi.MidiInput(None, heard.append, print)
    tremolo = [(0x90, 60, 80), (0x80, 60, 0)] * 3
    for late in (0, 2 * 1024 / 44100):
        port, clock[0] = midi._Port(Cable()), late
        port.client.waiting += tremolo
        listener._rescan()
        listener._drain(port)
    assert heard == tremolo


SENSING = """
import rtmidi
def until(condition):
    assert any(condition() or time.sleep(0.01) for _ in range(2000))
with em.Session() as session:
    ports = [rtmidi.MidiOut(rtmidi.API_UNIX_JACK, name) for name in ("sensing", "plain")]
    for port in ports:
        port.open_virtual_port("out")
    until(lambda: len(session.performer.midi._links) == 2)
    notes = []
    for port, note in zip(ports[::-1], (60, 67)):
        port.send_message([0x90, note, 80])
        until(lambda: session.scope().now("note") == note)
    for _ in range(20):
        ports[0].send_message([0xFE])
        time.sleep(0.03)
    notes.append(session.scope().now("note"))
    until(lambda: session.scope().now("note") != 67)
    notes.append(session.scope().now("note"))
    ports[1].send_message([0xF0, 0x7E, 0x7F, 0x09, 0x01, 0xF7])
    until(lambda: not session.scope().now("note"))
    for port in ports:
        port.delete()
print(json.dumps(notes))
"""


def test_when_active_sensing_stops_only_that_ports_notes_end(server):
    assert server.script(SENSING) == [67, 60]


def test_the_habits_of_other_tools(data):
    def sounding(name):
        take = em.render(score=data / "habits" / f"{name}.mid", preset="trumpet")
        return take, np.flatnonzero(take.states["mouth_pressure"])[[0, -1]] / take.rate

    take, _ = sounding("gm-reset")
    found = [pitch(take, t, t + 0.2, near) for t, near in ((0.2, 63), (0.9, 60), (1.4, 61))]
    assert found == pytest.approx([63, 60, 61], abs=0.15)
    assert pitch(sounding("second-song")[0], 0.3, 0.6, 62) == pytest.approx(62, abs=0.15)
    assert sounding("pedal-cc123")[1] == pytest.approx([0, 1.2], abs=0.03)
    assert part(sounding("other-channel-fades")[0], 1.1, 2, "mouth_pressure").min() > 2000
    assert part(sounding("other-channel-mono")[0], 0.1, 1, "mouth_pressure").min() > 2000
