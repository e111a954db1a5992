"""Finding plugins, and turning text into configured ones."""
