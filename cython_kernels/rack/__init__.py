"""Plans, the runner, rings, and the mixer and limiter that every rack has."""
