"""Stage 4: turns cells into times and numbers."""
