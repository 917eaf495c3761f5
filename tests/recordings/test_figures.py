"""The saved figures can be read."""

import pytest
from matplotlib.figure import Figure

import embouchure as em


@pytest.fixture
def drawn(monkeypatch):
    figures = []

    def save(figure, path, **_):
        figure.draw_without_rendering()
        figures.append(figure)
        path.touch()

    monkeypatch.setattr(Figure, "savefig", save)
    return figures


def test_a_take_has_plain_numbers_and_no_legend_over_its_lips(drawn):
    em.render(note=67, seconds=1, output="g.wav")
    em.observe("g.wav", plot="g.png")
    lips = drawn[0].axes[0]
    assert not lips.get_legend().get_window_extent().overlaps(lips.get_window_extent())
    assert not any("+" in axes.yaxis.get_offset_text().get_text() for axes in drawn[0].axes)


def test_a_sweep_is_drawn_in_percent(drawn):
    em.sweep("observer.noise", [0.5, 1], note=64, seconds=0.3, plot="sweep.png")
    (axes,) = drawn[0].axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0.5", "1"]
    assert all(label.get_text().endswith("%") for label in axes.get_yticklabels())
