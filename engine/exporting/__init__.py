"""`export`: a preset as a plugin for a DAW."""
