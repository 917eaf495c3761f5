"""Play an arpeggio live, move a setting meanwhile, and record it."""

import time

import embouchure as em

with em.Session("trumpet") as session:
    path = session.record()
    for note in (58, 62, 65, 70):
        session.press(note, velocity=80)
        time.sleep(0.3)
        session.release(note)
        session.set("voice.mute", "harmon" if note == 62 else "open")
    time.sleep(0.3)
print(f"Recorded {session.status.frames / session.rate:.1f} s in {path}")
