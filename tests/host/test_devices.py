"""Choices among cards that no test machine has."""

import pytest

import embouchure as em
from embouchure.host import alsa_cards, devices, portaudio
from embouchure.host.portaudio_library import JACK, WASAPI


@pytest.fixture
def offer(monkeypatch):
    def offer(*names, api="ALSA"):
        for name in names:
            found.append(portaudio.Device(name, api, 2, 2, 48000, len(found)))
        return found

    found = []
    monkeypatch.setattr(portaudio, "audio_devices", lambda: found)
    monkeypatch.setattr(
        portaudio,
        "default_index",
        lambda _, api: next(d.index for d in found if api in (None, d.host_api)),
    )
    return offer


def output(name):
    return devices.choose(name, None, False, None).target.name


def test_a_remembered_card_is_found_under_another_number(offer):
    offer("HDA: Analog (hw:1,0)", "Scarlett: USB Audio (hw:2,1)", "Scarlett: USB Audio (hw:2,0)")
    assert output("Scarlett: USB Audio (hw:1,0)") == "Scarlett: USB Audio (hw:2,0)"


def test_a_lost_card_is_not_mistaken_for_its_twin(offer):
    (twin,) = offer("Scarlett: USB Audio (hw:2,0)")
    lost = portaudio.Device("Scarlett: USB Audio (hw:1,0)", "ALSA", 2, 2, 48000, 5)
    assert devices.find_again(lost, "output", frozenset([twin.name])) is None
    back = offer("Scarlett: USB Audio (hw:3,0)")[-1]
    assert devices.find_again(lost, "output", frozenset([twin.name])) == back


def test_a_jack_server_is_the_default_but_pipewire_s_jack_is_not(offer):
    offer("default")
    offer("HDMI", api=JACK)
    assert output(None) == "default"
    offer().pop()
    offer("system", api=JACK)
    assert output(None) == "system"


def test_wasapi_is_preferred_unless_another_host_is_named(offer):
    offer("Speakers (MME)", api="MME")
    offer("Speakers (Windows WASAPI)", api=WASAPI)
    assert output(None) == output("speak") == "Speakers (Windows WASAPI)"
    assert output("Speakers (MME)") == "Speakers (MME)"
    for device, microphone in [(None, None), (None, "speak"), ("none", None)]:
        assert devices.choose(device, microphone, True, None).source.host_api == WASAPI
    assert devices.choose("Speakers (MME)", None, True, None).source.host_api == "MME"


def test_a_card_that_is_not_listed_because_it_is_held_is_called_busy(offer, monkeypatch, tmp_path):
    offer("default")
    monkeypatch.setattr(alsa_cards, "PROC", tmp_path)
    (tmp_path / "cards").write_text(
        " 1 [USB            ]: USB-Audio - Scarlett 2i2 USB\n"
        "                      Focusrite Scarlett 2i2 USB at usb-0000:00:14.0-2, high speed\n"
    )
    status = tmp_path / "card1/pcm0p/sub0/status"
    status.parent.mkdir(parents=True)
    status.write_text("state: RUNNING\nowner_pid   : 812\n")
    for name in ("scarlett", "Scarlett 2i2 USB: Audio (hw:2,0)"):
        with pytest.raises(em.InputError, match="Scarlett 2i2 USB is busy"):
            output(name)
    status.write_text("closed\n")
    with pytest.raises(em.InputError, match="no output device"):
        output("scarlett")
