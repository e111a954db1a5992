"""The statistics of a leaderboard: ranks and tests, within a task and across datasets."""
