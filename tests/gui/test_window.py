import json
import signal
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

import embouchure as em
from embouchure.files.settings import UserSettings, load_settings, save_settings, settings_path
from embouchure.gui import documents, toolbar
from embouchure.preset_library import preset_names
from support.jack_server import until
from support.measures import cents, rms
from support.widgets import LEFT, drag, pick, wait_for


def test_sliders_and_typed_values_reach_the_kernels(qtbot, window):
    controls, session = window.settings.list.controls, window.session
    session.press(67)
    drag(qtbot, controls["observer.chi"], 1 / 2)
    assert session.preset.settings["observer.chi"] == pytest.approx(1000, rel=0.05)
    wait_for(qtbot, lambda: session.rack.units["neutral"].kernel.get("chi") > 900)
    drag(qtbot, controls["observer.noise"], 1)
    drag(qtbot, controls["brass.mouth_pressure"], 0.5)

    def noise():
        return (
            session.scope().last("measured", 4800) - session.scope().last("bell_pressure", 4800)
        ).std()

    wait_for(qtbot, lambda: noise() == pytest.approx(3000, rel=0.08))
    for text, expected in (("-6,5", -6.5), ("loud", -6.5), ("900", -6.5)):
        entry = controls["output.volume"].entry
        entry.selectAll()
        qtbot.keyClicks(entry, text + "\r")
        assert (session.preset.settings["output.volume"], entry.text()) == (expected, "-6.5")
    wait_for(qtbot, lambda: "-100 to 24 dB" in window.banner.text())


def test_the_keys_play_and_the_traces_stand_still(qtbot, window):
    window.session.set("player.life", 0)
    qtbot.keyPress(window.windowHandle(), Qt.Key.Key_G)
    wait_for(
        qtbot,
        lambda: (
            window.session.scope().trail("lock", 0.5).all() and window.player.note.text() == "G4"
        ),
    )
    assert window.player.fingering.text() == "partial 4, valves 1-2"
    assert abs(window.player.needle.cents) < 3
    assert window.player.lamp.lit
    traces = []
    for _ in range(3):
        qtbot.wait(70)
        traces.append(
            np.interp(np.linspace(0.1, 4, 50), *window.observer.lips.curves["true"].getData())
        )
    assert np.ptp(traces, axis=0).max() < 0.03 * np.ptp(traces)
    qtbot.keyRelease(window.windowHandle(), Qt.Key.Key_G)
    qtbot.mousePress(window.keyboard, LEFT, pos=dict(window.keyboard.keys())[58].center().toPoint())
    wait_for(qtbot, lambda: window.player.note.text() == "B♭3")
    qtbot.mouseClick(window.panic, LEFT)
    wait_for(qtbot, lambda: window.player.lock.text() == "At rest")


def test_a_knock_shows_the_convergence_and_freeze_holds_the_plots(qtbot, window):
    pick(window.toolbar.preset, "paper")
    wait_for(qtbot, lambda: window.session.scope().trail("lock", 0.4).all())
    qtbot.mouseClick(window.player.knock, LEFT)
    wait_for(qtbot, lambda: "knock" in window.observer.meeting.title)
    found = window.observer.watch.latest
    assert found.decibels["lips"][:200].max() > -3
    assert 0.02 < found.lock_time < 0.07
    qtbot.mouseClick(window.freeze, LEFT)
    qtbot.wait(100)
    held = window.observer.bell.curves["measured"].getData()[1].copy()
    qtbot.wait(100)
    assert np.array_equal(window.observer.bell.curves["measured"].getData()[1], held)
    window.save_picture(Path("picture.png"))
    assert Path("picture.png").stat().st_size > 30_000


def test_recording(qtbot, window):
    window.session.press(60)
    qtbot.mouseClick(window.recording.record, LEFT)
    wait_for(qtbot, lambda: window.recording.clock.text() == "0:01")
    qtbot.mouseClick(window.recording.record, LEFT)
    (take,) = Path().glob("take-*.wav")
    assert abs(cents(soundfile.read(take)[0][-24000:, 0], 48000, 60)) < 5
    signals = window.show_view("Signals")
    pick(signals.choosers[2], "cone_position")
    signals.record_to(Path("taps.npz"))
    wait_for(qtbot, lambda: window.session.takes.recorder.seconds > 0.1)
    qtbot.mouseClick(window.recording.record, LEFT)
    assert list(em.read_states("taps.npz")[0])[-3:] == ["p_plus", "p_plus_est", "cone_position"]


def test_a_file_as_the_source_and_calibration(qtbot, window, monkeypatch):
    truth = em.render(
        note=65,
        velocity=80,
        seconds=8,
        output="<b>note.wav",
        settings={"output.volume": -12, "player.life": 0},
    )
    monkeypatch.setattr(documents, "ask_to_open", lambda *_: "<b>note.wav")
    pick(window.toolbar.source, toolbar.OPEN)
    wait_for(qtbot, lambda: window.player.lamp.lit and window.player.note.text() == "F4")
    assert "illustration" in window.observer.caption.text()
    assert window.toolbar.source.currentText() == "<b>note.wav"
    gestures = window.show_view("Gestures")
    assert "relative" in gestures.caption.text()
    qtbot.mouseClick(gestures.calibrate, LEFT)
    wait_for(qtbot, lambda: window.session.preset.settings["input.sensitivity"])
    qtbot.wait(300)
    assert window.session.scope().now("mouth_pressure_est") == pytest.approx(
        truth.states["mouth_pressure"][-1], rel=0.1
    )
    pick(window.toolbar.source, "synth")
    wait_for(qtbot, lambda: "lip_position" in window.session.scope())
    labels = [label for label in window.findChildren(QLabel) if label.text()]
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
    assert "No sound" in window.status.silence.text()


def test_midi_learn_is_saved_with_the_preset(qtbot, window, monkeypatch):
    control = window.settings.list.controls["output.volume"]
    control.learn()
    window.session.send(0xB0, 21, 64)
    wait_for(qtbot, lambda: window.session.preset.assignments)
    window.session.send(0xB0, 21, 0)
    wait_for(qtbot, lambda: control.entry.text() == "-48")
    monkeypatch.setattr(documents, "ask_to_save", lambda *_: Path("mine.toml"))
    monkeypatch.setattr(documents, "ask_to_open", lambda *_: "mine.toml")
    for choice in (toolbar.SAVE, "tuba", toolbar.OPEN):
        pick(window.toolbar.preset, choice)
    window.session.send(0xB0, 21, 127)
    assert (window.session.preset.name, window.session.preset.settings["output.volume"]) == (
        "mine",
        12,
    )


def test_the_rack_panel(qtbot, window, monkeypatch):
    monkeypatch.setenv("LV2_PATH", "/nowhere")
    view, session = window.show_view("Rack"), window.session
    for name in ("duffing", "rlc"):
        view.search.setText(name)
        wait_for(
            qtbot, lambda name=name: view.found.count() == 1 and view.found.item(0).text() == name
        )
        qtbot.mouseClick(view.add_output, LEFT)
    wait_for(qtbot, lambda: "inserts.rlc.drive" in view.controls.controls)
    drag(qtbot, view.controls.controls["inserts.rlc.drive"], 1)
    qtbot.mouseClick(view.up, LEFT)
    assert [(i.name, dict(i.values)) for i in session.preset.inserts] == [
        ("rlc", {"drive": 100}),
        ("duffing", {}),
    ]
    qtbot.mouseClick(view.up, LEFT)
    view.chain.item(1).setCheckState(Qt.CheckState.Unchecked)
    assert {(i.name, i.place, i.bypass) for i in session.preset.inserts} == {
        ("rlc", "input", False),
        ("duffing", "output", True),
    }
    qtbot.mouseClick(view.remove, LEFT)
    assert [insert.name for insert in session.preset.inserts] == ["duffing"]


@pytest.mark.parametrize("preset", preset_names())
def test_every_view_and_section_of_every_preset_fits_the_screen(qtbot, window, preset):
    pick(window.toolbar.preset, preset)
    window.session.performer.play_tune(None)
    for view in window.views:
        if (
            window.session.preset.rack in (view.racks or (window.session.preset.rack,))
            and view.title != "Rack"
        ):
            window.show_view(view.title)
            drawn = window.frames_drawn
            wait_for(qtbot, lambda drawn=drawn: window.frames_drawn > drawn + 3)
    for index in range(window.settings.sections.count()):
        pick(window.settings.sections, window.settings.sections.itemData(index))
        assert window.settings.list.controls
    assert window.minimumSizeHint().width() <= window.width() <= 1280
    assert window.height() <= 700


def test_the_program_opens_playing_and_a_signal_finishes_its_take(server):
    child = server.start("play", "--record", "take.wav", "--json")
    until(lambda: Path("take.wav").exists() and Path("take.wav").stat().st_size > 800_000, 60)
    child.send_signal(signal.SIGTERM)
    output, errors = child.communicate(timeout=30)
    assert (child.returncode, "Traceback" in errors) == (0, False), errors
    take = soundfile.read("take.wav")[0]
    assert len(take) == json.loads(output)["frames"]
    assert 0.01 < rms(take) < 0.2


def test_a_recording_at_the_input_locks_in_the_window_and_closing_it_keeps_the_take(server, data):
    path = data / "recordings" / "trumpet-60-loud.flac"
    child = server.python("-c", WATCH_THE_LAMP)
    peer = server.client()
    child.stdout.readline()
    peer.speak(em.render("thru", input=path, rate=48000).audio[:, 0])
    output, errors = child.communicate(timeout=60)
    assert child.returncode == 0, errors
    assert json.loads(output) == ["C4", soundfile.info("take.wav").frames]


WATCH_THE_LAMP = """
import json
import embouchure as em
from embouchure.gui.app import prepare_window
from PySide6.QtWidgets import QApplication

show, notes = prepare_window(), []

def watch(session, finished):
    def look():
        for window in QApplication.topLevelWidgets():
            if hasattr(window, "player"):
                if not notes:
                    print(flush=True)
                notes.append(window.player.lamp.lit and window.player.note.text())
                if all(notes[-40:]):
                    window.close()
        return finished()
    show(session, look)

done = em.play(em.Session(input="mic"), record="take.wav", seconds=20, show=watch)
print(json.dumps([notes[-1], done.status.frames]))
"""


def test_settings_keep_what_a_later_version_added():
    settings_path().parent.mkdir(exist_ok=True, parents=True)
    settings_path().write_bytes(
        'format = 1\r\ndepth = "16"\r\nkeep = 3\r\nlater = true\r\n'.encode("utf-16")
    )
    assert load_settings() == UserSettings(depth="16")
    save_settings(UserSettings(take_folder="é"))
    assert load_settings().take_folder == "é"
    assert "later = true" in settings_path().read_text(encoding="utf-8")
    settings_path().unlink()
