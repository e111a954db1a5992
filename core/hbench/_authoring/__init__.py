"""Tools for those who write plugins: checks, scaffolds and the catalogue."""
