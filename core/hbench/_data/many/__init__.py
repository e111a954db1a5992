"""Many datasets at once: folders and patterns, and what is said of them all."""
