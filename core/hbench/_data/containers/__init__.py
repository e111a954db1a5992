"""Stage 1: opens a file by what it holds, whatever its name says."""
