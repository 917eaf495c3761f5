"""The loudspeaker, its observers and its compensator."""
