"""The default parameters of each problem family."""
