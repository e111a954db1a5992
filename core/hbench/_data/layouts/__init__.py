"""Stage 3: finds the rows of data, the column of times and the columns of values."""
