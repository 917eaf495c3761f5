"""Reading and writing: audio, states, MIDI files and text."""
