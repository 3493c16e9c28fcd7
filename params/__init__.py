"""Private: the default parameters of each family."""
