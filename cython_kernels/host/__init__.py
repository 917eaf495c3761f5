"""The audio device's callback."""
