"""Private: the data that every layer shares."""
