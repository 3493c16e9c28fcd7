"""Private: the command-line programs."""
