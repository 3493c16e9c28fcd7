"""Programs as graphs, and exact steps on those. The solver and the checker share them."""
