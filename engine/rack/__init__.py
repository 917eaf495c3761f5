"""The rack: presets, the processors that they wire together, and offline runs."""
