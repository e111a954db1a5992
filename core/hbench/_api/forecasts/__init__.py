"""What hbench.forecast does before it trusts a stored run: rebuild it, replay it, and compare the records."""
