"""Real bores: the resonator, and the estimator that finds the lips through it."""
