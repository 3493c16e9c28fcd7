"""The engine for relaxations of high rank: doubly nonnegative bounds, by ADMM."""
