"""Records: reading files, and named datasets."""
