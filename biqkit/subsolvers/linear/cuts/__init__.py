"""Rows that follow from the others in whole numbers: cliques, covers and rounded sums."""
