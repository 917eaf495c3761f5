"""Measuring a real loudspeaker through a sound card."""
