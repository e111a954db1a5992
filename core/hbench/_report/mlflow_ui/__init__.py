"""MLflow's own UI on a store."""
