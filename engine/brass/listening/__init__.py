"""Listening to a real player: recordings, notes, calibration and exports."""
