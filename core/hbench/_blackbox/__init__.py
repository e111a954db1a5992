"""The leakage audit of a pipeline of which only the input and the predictions can be seen."""
