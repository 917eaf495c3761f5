"""The brass instrument, its player and the observers of its lips."""
