"""Stage 5: puts dated values on a regular timeline."""
