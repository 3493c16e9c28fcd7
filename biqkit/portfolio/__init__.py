"""The portfolio: the shared state of a search, and the schedule by which subsolvers take turns."""
