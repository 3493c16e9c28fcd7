"""The solutions found so far: the best one, or a list of them."""
