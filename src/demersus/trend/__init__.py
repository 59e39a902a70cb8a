"""The trend of counts at one or many colonies: a random walk with drift, in NumPy alone."""
