"""Solutions from the linear relaxation. They are only proposed."""
