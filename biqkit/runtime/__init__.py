"""The clock of a solve, and imports that wait until they are needed."""
