"""One run, from a record to audited predictions. Nothing here knows about processes, the disk or MLflow."""
