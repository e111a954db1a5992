"""The built-in frameworks."""
