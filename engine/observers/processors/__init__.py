"""The general observers and their papers' plants, declared as processors."""
