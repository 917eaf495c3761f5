"""Offline runs, from files to files: `render`, `observe` and `calibrate`."""
