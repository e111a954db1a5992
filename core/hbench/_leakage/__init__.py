"""The rules of the leakage experiment, which the audit of a grid's run and that of an outside pipeline share."""
