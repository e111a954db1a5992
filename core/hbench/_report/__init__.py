"""Leaderboards, figures and the report."""
