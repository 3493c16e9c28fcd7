"""The clock, the limits and the signals of a solve, and imports that wait until they are needed."""
