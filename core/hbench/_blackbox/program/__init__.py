"""A pipeline that is a program, run in a copy of its folder with a rewritten record."""
