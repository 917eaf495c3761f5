"""Several players: who they are, and which of them plays each note."""
