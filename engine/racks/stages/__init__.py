"""Stretches of wiring that several set-ups share."""
