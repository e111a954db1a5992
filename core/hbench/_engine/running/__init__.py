"""Carrying out runs on workers, with each decomposition computed once."""
