"""The branch-and-bound tree. It names no problem family."""
