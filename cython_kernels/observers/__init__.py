"""The general observers and their papers' plants."""
