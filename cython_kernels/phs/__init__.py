"""Port-Hamiltonian systems and their filters."""
