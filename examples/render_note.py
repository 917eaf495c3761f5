"""Render a note, score the observer, and recover the note again from the WAV alone."""

import embouchure as em

take = em.render("trumpet", note=67, velocity=90, seconds=1.0, output="note.wav", force=True)
take.plot("note.png", force=True)
print(f"The observer's error in the lips: {take.errors['lip_position']:.2%}")

for note in em.observe("note.wav").notes:
    print(f"Heard {note.name} at {note.cents:+z.0f} cents, locked {note.locked:.0%} of the time")
