"""Signal processing and small algebra that belong to no particular instrument."""
