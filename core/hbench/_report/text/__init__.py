"""Leaderboards as sentences, tables and rows."""
