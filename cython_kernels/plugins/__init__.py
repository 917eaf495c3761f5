"""Other makers' plugins, run as processors."""
