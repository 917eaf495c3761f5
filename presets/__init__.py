"""Instruments and racks, as commented TOML."""
