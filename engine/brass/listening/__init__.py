"""Following a real player from the sound alone: the front end, notes and calibration."""
