"""From a record to the tables that a run's models get."""
