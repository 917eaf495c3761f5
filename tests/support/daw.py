"""Playing an exported plugin in minihost, as a DAW would."""

import numpy as np

# Seconds and a message. Bends that VST3 hosts round alike.
PHRASE = [
    (0.01, 0xB0, 2, 60),
    (0.02, 0x90, 62, 90),
    (0.2, 0xB0, 2, 110),
    (0.3, 0xE0, 0, 48),
    (0.5, 0x90, 66, 90),
    (0.51, 0x80, 62, 0),
    (0.8, 0x80, 66, 0),
]


def rpn(number, value):
    return [(0, 0xB0, *pair) for pair in ((101, 0), (100, number), (6, value))]


NULL_RPN = [(0, 0xB0, 101, 127), (0, 0xB0, 100, 127)]


def instrument(bundle, rate=48000, block=512):
    import minihost

    return minihost.Plugin(str(bundle), rate, block, in_channels=0, out_channels=2)


def perform(plugins, events, seconds, rate=48000, block=512):
    """The plugins take turns, block by block."""
    takes = np.zeros((len(plugins), 2, -(-round(seconds * rate) // block) * block), np.float32)
    for start in range(0, takes.shape[2], block):
        due = [(round(t * rate) - start, *message) for t, *message in events]
        for plugin, sound in zip(plugins, takes, strict=True):
            piece = np.zeros((2, block), np.float32)
            plugin.process_midi(0 * piece, piece, [e for e in due if 0 <= e[0] < block])
            sound[:, start : start + block] = piece
    return takes[:, :, : round(seconds * rate)]
