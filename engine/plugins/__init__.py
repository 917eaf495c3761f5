"""LV2, CLAP and VST 3 plugins, and users' own processors."""
