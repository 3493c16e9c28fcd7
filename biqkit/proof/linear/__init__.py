"""Following the steps of a branch-and-cut on the linear form. It needs no solver for that."""
