"""A pipeline that is a Python function, called in this process."""
