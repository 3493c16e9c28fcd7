"""From a program to the trees that a search starts with."""
