"""Many datasets at once: suites, folders and patterns, and what is said of them all."""
