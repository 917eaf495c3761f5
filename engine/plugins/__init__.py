"""LV2 plugins, and users' own processors."""
