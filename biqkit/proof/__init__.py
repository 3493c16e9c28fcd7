"""Private: the proof file and its independent checker."""
