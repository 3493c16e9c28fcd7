"""Private: the branch-and-bound tree."""
