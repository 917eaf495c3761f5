"""Lock-on, χ, the experiments, files and menus, in a real window."""

import threading
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QComboBox,
    QLineEdit,
    QMessageBox,
    QWidget,
)

import embouchure as em
from embouchure.files.settings import load_settings
from embouchure.gui import documents
from embouchure.gui.plants import PLANTS
from embouchure.host import chi_curve
from support.jack_server import until
from support.playing import passage, play, save_midi
from support.widgets import LEFT, choose, pick, wait_for

BUTTONS = QMessageBox.StandardButton


def drop(window, path):
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(str(Path(path).resolve()))])
    window.dropEvent(
        QDropEvent(
            QPointF(9, 9), Qt.DropAction.CopyAction, dropped, LEFT, Qt.KeyboardModifier.NoModifier
        )
    )


def test_the_opening_phrase_shows_a_lock_on_and_the_lips_replay_it(qtbot, window):
    window.session.performer.play_tune(None)
    wait_for(qtbot, lambda: "wrong start" in window.observer.meeting.title)
    held = window.observer.watch.latest
    assert 0.005 < held.lock_time < 0.1
    assert set(held.decibels) == {"lips", "wave"}
    wait_for(qtbot, lambda: (window.player.replayed or 0) > 100)
    assert "replayed" in window.player.heading.text()


def test_the_curve_of_chi_follows_the_settings(qtbot, window):
    window.session.press(64)
    for key, value in (("pressure_error", 0.1), ("noise", 0.2), ("chi", 1e4)):
        window.session.set(f"observer.{key}", value)
    dot = window.observer.dot
    wait_for(qtbot, lambda: np.ravel(dot.getData()).tolist() == pytest.approx([4, 10], rel=0.15))
    errors = window.observer.chi_curve.errors
    assert errors[0] > 1.5 * errors.min() < errors[-1]


def test_a_note_s_curve_is_worked_out_once_and_none_outlives_the_window(window, monkeypatch):
    curve, preset, notes = window.observer.chi_curve, window.session.preset, []
    real = chi_curve.sweep
    monkeypatch.setattr(
        chi_curve, "sweep", lambda *a, **k: notes.append(k["note"]) or real(*a, **k)
    )
    for note in (60, 62, 60):
        until(lambda note=note: curve.ask(preset, note) or curve.note == note)
    assert (notes.count(60), notes.count(62)) == (1, 1)
    until(lambda: curve.ask(preset, 64) or 64 in notes)
    window.close()
    assert not [thread for thread in threading.enumerate() if "_work)" in thread.name]


def test_the_curve_of_chi_returns_when_only_chi_differs(qtbot, window):
    dot = window.observer.dot
    choose(window.menus.experiments, "Figure 5")
    wait_for(qtbot, lambda: (dot.getData()[1] > 15).any())
    choose(window.menus.experiments, "Figure 6")
    wait_for(qtbot, lambda: dot.getData()[0].tolist() == pytest.approx([np.log10(320)]))


def test_going_from_one_experiment_to_another_does_not_stretch_the_window(qtbot, window):
    size = window.size()
    for title in ("hot coil", "field in the pipe", "glitch", "Figure 2", "singularity"):
        choose(window.menus.experiments, title)
        qtbot.wait(200)
        assert window.size() == size, title


def test_the_lamp_and_its_words_agree_in_every_frame(qtbot, window):
    player, seen = window.player, set()

    def shows(words):
        window.animate()
        seen.add((player.lamp.lit, player.lock.text().startswith("Locked")))
        return player.lock.text().startswith(words)

    window.session.press(67)
    wait_for(qtbot, lambda: shows("Locked"))
    window.session.release(67)
    wait_for(qtbot, lambda: shows("At rest"))
    assert seen == {(True, True), (False, False)}


def test_black_keys_leave_room_for_a_name_and_a_letter(qtbot, window):
    wait_for(qtbot, window.keyboard.keys)
    keys = dict(window.keyboard.keys())
    assert keys[60].height() - keys[61].height() >= 2 * window.keyboard.fontMetrics().height()


def test_a_small_excursion_and_a_flat_curve_can_be_read(qtbot, window):
    window.session.press(79)
    view = window.show_view("Loudspeaker")
    wait_for(qtbot, lambda: window.player.lamp.lit and float(view.figures.text().split()[1]) > 0)
    for plot in view.shapes.values():
        assert plot.item.viewRange()[1][1] > 1.05 * plot.curves[""].getData()[1].max()


def test_no_view_opens_empty_and_none_changes_the_preset(qtbot, window):
    window.session.press(67)
    for title, curve in (
        ("Gestures", lambda view: view.pitch.curves[""]),
        ("Gestures", lambda view: view.pressure.curves["estimated"]),
        ("Loudspeaker", lambda view: view.traces["cone_position"].curves["estimated"]),
        ("Bore", lambda view: view.plot.curves["estimated"]),
    ):
        drawn = curve(window.show_view(title))
        wait_for(qtbot, lambda drawn=drawn: drawn.isVisible() and np.any(drawn.getData()[1]))
        assert not window.documents.changed
    assert window.session.preset == em.load_preset()
    spectrogram = window.show_view("Spectrum").image
    wait_for(qtbot, lambda: spectrogram.image.max() > 150)


def test_gestures_claim_nothing_for_the_time_before_their_observer_ran(qtbot, window):
    window.session.press(67)
    wait_for(qtbot, lambda: window.session.scope().trail("lock", 1.5).all())
    view = window.show_view("Gestures")
    curves = view.pressure.curves
    wait_for(qtbot, lambda: curves["estimated"].isVisible() and curves["estimated"].yData.any())
    assert curves["true"].xData[0] < curves["estimated"].xData[0] - 1.4
    assert curves["true"].xData[-1] == curves["estimated"].xData[-1]
    assert view.pitch.curves[""].xData[0] > curves["true"].xData[0] + 1.4


def test_a_view_keeps_what_it_needs_after_a_reload_and_never_undoes_an_edit(window):
    window.show_view("Loudspeaker")
    window.documents.load("trumpet")
    window.refresh()
    assert "cone_position_est" in window.session.scope()
    window.session.set("cone.observer", "particles")
    assert window.documents.changed
    assert window.documents.preset.settings["cone.observer"] == "particles"
    window.show_view("Observer")
    assert window.session.preset.settings["cone.observer"] == "particles"


def test_each_experiment_opens_its_view_and_draws_its_plant(qtbot, window):
    for title, view in (
        ("hot coil", "Loudspeaker"),
        ("glitch", "Signals"),
        ("singularity", "Signals"),
    ):
        choose(window.menus.experiments, title)
        assert (window.view.title, window.look.isVisible()) == (view, True)
        wait_for(qtbot, lambda: len(window.player.plant.shapes) == 2)
        assert window.player.heading.text() == PLANTS[window.session.preset.rack][0]
    choose(window.menus.experiments, "Figure 3")
    wait_for(qtbot, lambda: window.observer.watch.latest)
    lips = window.observer.watch.latest.lips
    assert abs(lips["estimated"] - lips["true"])[:4].max() == pytest.approx(5e-3, rel=0.1)


def test_a_dropped_sound_has_notes_pauses_and_seeks_and_offers_chi(qtbot, window):
    play(passage([60, 64, 67], 2), 6, output="solo.wav")
    drop(window, "solo.wav")
    timeline, player = window.transport.timeline, window.session.engine.file_player
    wait_for(qtbot, lambda: timeline.overview and len(timeline.overview.notes) == 3)
    qtbot.mouseClick(window.transport.pause, LEFT)
    qtbot.mouseClick(timeline, LEFT, pos=QPoint(timeline.width() * 3 // 4, 9))
    wait_for(qtbot, lambda: not window.session.scope().last("input", 4800).any())
    assert player.position == pytest.approx(4.5, abs=0.03)
    qtbot.mouseClick(window.transport.pause, LEFT)
    wait_for(qtbot, lambda: window.player.note.text() == "G4")
    chi = window.settings.list.controls["observer.chi"]
    assert not chi.isEnabled() and "paper" in chi.toolTip()
    qtbot.mouseClick(window.settings.use_chi, LEFT)
    wait_for(qtbot, chi.isEnabled)
    assert load_settings().recent[0].endswith("solo.wav")


def test_a_dropped_bore_plays_and_is_not_lost_unasked(qtbot, window, monkeypatch):
    drop(window, Path(__file__).parents[2] / "examples" / "natural-trumpet.txt")
    drop(window, save_midi("tune.mid", passage([69], 9)))
    view = window.show_view("Bore")
    wait_for(qtbot, lambda: len(view.harmonics.getData()[0]) and view.profile.widget.isVisible())
    pick(window.settings.list.controls["input.sensor"].chooser, "mouthpiece")
    assert window.session.rack.observer == "bore"
    for answer, name in ((BUTTONS.Cancel, "natural-trumpet"), (BUTTONS.Discard, "tuba")):
        monkeypatch.setattr(documents, "ask_about_changes", lambda _, answer=answer: answer)
        pick(window.toolbar.preset, "tuba")
        assert window.session.preset.name == name


def test_the_last_take_and_the_block_size(qtbot, window):
    window.session.press(60)
    window.session.record("take.wav")
    wait_for(qtbot, lambda: window.session.takes.recorder.seconds > 0.6)
    window.session.stop_recording()
    window.session.release(60)
    wait_for(qtbot, window.observe_take.isVisible)
    qtbot.mouseClick(window.observe_take, LEFT)
    wait_for(qtbot, lambda: window.session.rack.illustrative and window.player.note.text() == "C4")
    choose(window.menus.blocks, "512")
    choose(window.menus.rates, "96000")
    wait_for(qtbot, lambda: "96000 Hz · latency 5.3 ms" in window.status.figures.text())
    choose(window.menus.blocks, "own")
    choose(window.menus.rates, "own")


def test_every_control_is_named_and_reached_by_tab(window):
    for view in window.views:
        window.show_view(view.title)
        for widget in window.findChildren(QWidget):
            works = isinstance(widget, QAbstractButton | QAbstractSlider | QComboBox | QLineEdit)
            if works and widget.isVisible() and not widget.inherits("QScrollBar"):
                assert widget.accessibleName(), widget
                assert widget.focusPolicy() & Qt.FocusPolicy.TabFocus, widget.accessibleName()
