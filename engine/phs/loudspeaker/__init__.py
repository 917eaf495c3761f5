"""The loudspeaker: its driver, the observers of its cone and its compensator."""
