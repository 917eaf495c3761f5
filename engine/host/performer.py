"""Everything that plays a live rack: MIDI ports, the caller's notes, tunes and the opening phrase."""

import time

from embouchure.brass import tunes
from embouchure.errors import InputError
from embouchure.files.midi import Tune
from embouchure.files.notes import NOTES_OFF, RESET, Message, is_note, is_note_on
from embouchure.host.devices import NONE
from embouchure.host.editor import Editor
from embouchure.host.engine import Engine
from embouchure.host.midi import MidiInput
from embouchure.rack.sequencer import Knobs, on_channel


class Performer:
    def __init__(self, engine: Engine, editor: Editor) -> None:
        self.demo = False  # whether the opening phrase is playing
        self.last_controller: tuple[int, int] = (0, -1)  # a count of messages, and the CC number
        self.midi: MidiInput | None = None
        self._engine = engine
        self._bay = engine.bay
        self._editor = editor
        self._knobs = Knobs()

    def set_midi(self, port: str | None, server_lost: bool) -> None:
        if port == NONE:
            if self.midi:
                self.midi.close(server_lost)
            self.midi = None
        elif self.midi:
            self.midi.wanted = port
        else:
            self.midi = MidiInput(port, self._hear, self._engine.notices.append)

    def send(self, message: Message) -> None:
        status, first, second = message
        if not (0x80 <= status < 0xF0 and 0 <= first < 128 and 0 <= second < 128):
            raise InputError(f"{message} is not a MIDI channel message.")
        self._play(message)

    def press(self, note: int, velocity: int | None) -> None:
        ((_, message),) = tunes.one_note(self._bay.rack.settings, note, velocity).events
        self._play(message)

    def release(self, note: int) -> None:
        self.send((on_channel(self._bay.rack.settings, 0x80), note, 0))

    def panic(self) -> None:
        with self._engine.lock:
            self.stop_tune()
            for channel in range(16):
                self._bay.post((0xB0 | channel, 120, 0))
                self._bay.post((0xB0 | channel, 121, 0))

    def play_tune(self, tune: Tune | None, loop: bool = False) -> None:
        """Play a tune. With none, repeat a short phrase until the user plays."""
        with self._engine.lock:
            self.stop_tune()
            self.demo, settings = tune is None, self._bay.rack.settings
            if tune or not settings["player.drone"]:
                self._bay.play(tune or tunes.phrase(settings), loop or self.demo)
            else:  # a drone is its own demonstration
                self._bay.set_bound("player", "drone", 0)
                self._bay.set_bound("player", "drone", 1)

    def stop_tune(self) -> None:
        with self._engine.lock:
            # After a tune of notes alone, the user's controllers must stay where they are.
            events = self._bay.tune.events if self._bay.tune else ()
            only_notes = all(is_note(message) for _, message in events)
            notes_off = (on_channel(self._bay.rack.settings, 0xB0), NOTES_OFF, 0)
            self.demo = False
            self._bay.play(None)
            for message in [notes_off] if only_notes else RESET:
                self._bay.post(message)
            self._bay.wait()

    def _play(self, message: Message) -> None:
        with self._engine.lock:
            if not self._intercept(message):
                self._bay.post(message)

    def _intercept(self, message: Message) -> bool:
        """Act on what is not for the player, and say whether that was all there was to do."""
        if self.demo and is_note_on(message):
            self.stop_tune()
        if message[0] & 0xF0 != 0xB0 or message[1] >= 120:
            return False
        self.last_controller = (self.last_controller[0] + 1, self._knobs.number(message))
        moved = self._knobs.turn(self._bay.rack, message)
        for key, value in moved:
            self._editor.set(key, value)
        return bool(moved)

    def _hear(self, message: Message) -> None:
        """On the MIDI thread, which has a queue of its own."""
        if not self._intercept(message):
            while not (self._engine.runner.post_midi(message) or self._engine.closed):
                time.sleep(0.001)
