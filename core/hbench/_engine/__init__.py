"""Many runs: the grid, worker processes and the cache."""
