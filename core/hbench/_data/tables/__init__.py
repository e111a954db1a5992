"""Stage 2: brings every source to one form, rows of cells."""
