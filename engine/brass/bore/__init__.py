"""Real bores: from a profile or a measured impedance to a resonator that plays and is observed."""
