"""The built-in decomposers."""
