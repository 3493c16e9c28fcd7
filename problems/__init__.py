"""Private: one module for each problem family."""
