"""The rack, live: devices, MIDI, recording and the signals for the window."""
