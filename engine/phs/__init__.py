"""Port-Hamiltonian systems."""
