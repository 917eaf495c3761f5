"""The brass instrument, its player and its observers."""
