import numpy as np

from embouchure.kernels.rack.streams import Capture, Feed


def test_a_capture_keeps_order_across_its_wrap_and_counts_what_it_drops():
    capture = Capture(2, 1000)
    capture.prepare(48000)
    signals = np.arange(6000.0).reshape(2, -1)
    for start in (0, 700):
        capture.run(signals[:, start : start + 700])
        assert np.array_equal(capture.read(), signals[:, start : start + 700])
    capture.run(signals[:, 1400:])
    assert capture.lost == 600
    assert np.array_equal(capture.read(), signals[:, 1400:2400])


def test_a_feed_that_runs_dry_gives_silence():
    feed = Feed(1, 100)
    feed.prepare(48000)
    assert feed.write([np.ones(150)]) == 100
    assert feed.run(np.zeros((0, 130)))[0].tolist() == [1] * 100 + [0] * 30
    assert feed.lost == 30
