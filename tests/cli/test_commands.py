import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

import embouchure as em
from embouchure.files import smf
from support.jack_server import until
from support.measures import cents
from support.playing import passage, save_midi


def test_render_writes_what_was_asked(command):
    status, output, errors = command(
        "render",
        "-o",
        "a b é.wav",
        "--note",
        69,
        "--seconds",
        1,
        "--rate",
        44100,
        "--depth",
        16,
        "--set",
        "voice.mute=cup",
        "--set",
        "speaker.eddy=[[2, 3e-4]]",
        "--json",
    )
    sound, rate = soundfile.read("a b é.wav")
    assert (status, errors, json.loads(output)["frames"], sound.shape) == (0, "", 44100, (44100, 2))
    assert abs(cents(sound[22050:, 0], rate, 69)) < 5


def test_play_ends_with_its_score(command):
    save_midi("two.mid", passage([60, 64], 0.3))
    status, output, _ = command(
        "play",
        "two.mid",
        "--headless",
        "--device",
        "none",
        "--record",
        "t.wav",
        "--plot",
        "t.png",
        "--json",
    )
    assert status == 0
    assert json.loads(output).keys() >= {"frames", "rate", "xruns", "dropped_frames", "load"}
    assert abs(cents(soundfile.read("t.wav")[0][20000:28000, 0], 48000, 64)) < 8


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("render -o old.wav", "old.wav exists.*--force"),
        ("render -o old.wav --input old.wav --force", "old.wav"),
        ("render -o nowhere/a.wav", "folder nowhere does not exist"),
        ("render -o a.mp3", "must end in .wav"),
        ("render -o a.wav --preset trumpit", "Did you mean trumpet"),
        ("render -o a.wav --set observer.xi=3", "Did you mean observer.chi"),
        ("render -o a.wav --set observer.chi", "KEY=VALUE"),
        ("render -o a.wav --set observer.noise=0,1", "must be a number"),
        ("render -o a.wav --set brass.reflection=1.5", "-0.999 to 0.999"),
        ("render -o a.wav --seconds 1e9", "outside its range"),
        ("render -o a.wav --seconds nan", "outside its range"),
        ("render -o a.wav --rate 100", "8000 to 384000"),
        ("render -o a.wav --note 200", "0 to 127"),
        ("render -o a.wav --set cone.particles=1e9", "outside its range"),
        ("render -o a.wav --insert reverb", "no processor.*URI"),
        ("render old.wav -o a.wav", "not a standard MIDI file"),
        ("observe old.wav", "old.wav cannot be read as audio"),
        ("observe missing.wav", "missing.wav does not exist"),
        ("observe old.wav --observer kalmann", "Did you mean kalman"),
        ("play --headless --device none --record old.wav", "exists"),
        ("fit old.wav --model tuba", "no model"),
        ("fit old.wav --model loudspeaker --fix ms=1", "Did you mean"),
        ("reproduce bras", "Did you mean brass"),
    ],
)
def test_bad_input_gets_one_plain_message(command, arguments, cause):
    Path("old.wav").write_text("precious words, and no sound")
    status, output, errors = command(*arguments.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert re.search(cause, errors)
    assert [(path.name, path.stat().st_size) for path in Path().iterdir()] == [("old.wav", 28)]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_failure_while_running_has_status_1(command):
    status, _, errors = command("render", "-o", "/dev/full", "--force")
    assert (status, "no space left" in errors) == (1, True)


def test_a_file_in_the_wrong_place_is_told_its_own(command):
    save_midi("tune.mid", passage([60], 0.1))
    soundfile.write("sound.wav", [0.0] * 100, 48000)
    assert "--input" in command("render", "sound.wav", "-o", "a.wav")[2]
    with pytest.raises(em.InputError, match=r"MIDI file.*score"):
        em.render("tune.mid")
    with pytest.raises(em.InputError, match=r"Session\("):
        em.play("trumpet")
    status, output, _ = command("tune.mid", "--headless", "--device", "none")
    assert (status, output.startswith("Played")) == (0, True)


def test_commands_say_what_they_did_in_few_lines(command):
    assert command("presets", "horn", "-o", "mine.toml")[1] == "Wrote mine.toml.\n"
    wrote, errors = command("render", "--note", 60, "-o", "a.wav")[1].splitlines()
    assert wrote.startswith("Wrote a.wav") and "lip_position 0." in errors


def test_a_plugins_controls_come_with_the_way_to_set_them(command):
    hint = command("plugins", "rlc")[1].splitlines()[-1]
    options = hint[hint.index("--insert") :].replace("KEY=VALUE", "drive=2").split()
    assert command("render", "-o", "a.wav", "--seconds=0.05", *options)[0] == 0


def test_listings(command):
    assert {"trumpet", "paper", "thru"} <= {
        p["name"] for p in json.loads(command("presets", "--json")[1])["presets"]
    }
    assert "observer.chi" in command("presets", "--keys")[1]
    assert command("presets", "tuba", "--set", "observer.chi=99", "-o", "mine.toml")[0] == 0
    assert "chi = 99" in command("presets", "mine.toml")[1]
    assert "MIDI" in command("devices")[1]
    costs = json.loads(command("bench", "--json")[1])["ns_per_sample"]
    assert list(costs) == ["brass", "neutral", "kalman", "loudspeaker", "rack"]
    assert min(costs.values()) > 0


@pytest.mark.parametrize(
    "experiment",
    ["brass", "loudspeaker", "particle", "em", "pod", "sliding-mode", "multi-observer"],
)
def test_every_experiment_gives_results_and_a_figure(command, experiment):
    status, output, errors = command("reproduce", experiment, "--json", "--plot", "figure.png")
    results = json.loads(output)["results"]
    assert (status, errors) == (0, "")
    assert len(results) >= 6
    assert all(result.keys() >= {"case", "metric", "value"} for result in results)
    assert Path("figure.png").stat().st_size > 20_000


def test_importing_and_rendering_load_nothing_heavy():
    source = (
        "import sys, embouchure as em; print('numpy' in sys.modules); "
        "em.render(seconds=0.1); print(*sys.modules)"
    )
    early, *modules = subprocess.check_output([sys.executable, "-c", source], text=True).split()
    assert early == "False"
    assert not {"PySide6", "sounddevice", "rtmidi", "matplotlib", "scipy"} & set(modules)


def test_a_terminated_render_leaves_nothing_behind(tmp_path):
    arguments = ["render", "--note", "60", "--seconds", "3000", "-o", "long.wav"]
    with subprocess.Popen([sys.executable, "-m", "embouchure", *arguments]) as child:
        until(lambda: any(path.stat().st_size > 1e6 for path in tmp_path.iterdir()))
        child.terminate()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("notes", [[60], [48, 60, 67]])
def test_play_reads_its_score_once(command, monkeypatch, notes):
    save_midi("a.mid", [(t, s, note, 80) for t, s in ((0, 0x90), (0.3, 0x80)) for note in notes])
    split, reads = smf.split, []
    monkeypatch.setattr(smf, "split", lambda *arguments: reads.append(1) or split(*arguments))
    status, output, _ = command("play", "a.mid", "--headless", "--device=none", "--json")
    assert (status, len(reads), bool(json.loads(output)["casting"])) == (0, 1, len(notes) > 1)


def test_play_keeps_the_full_scale_when_it_finds_the_instrument(command):
    command("render", "--note=60", "--seconds=0.5", "-o", "a.wav")
    run = ("--preset=auto", "--input=a.wav", "--full-scale=5000", "--states=s.npz")
    assert command("play", *run, "--headless", "--device=none")[0] == 0
    states = em.read_states("s.npz")[0]
    assert states["measured"] == pytest.approx(5000 * states["input"])
