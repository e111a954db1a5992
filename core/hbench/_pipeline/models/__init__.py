"""Scaling, tuning and fitting the models of a run."""
