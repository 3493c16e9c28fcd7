"""What the problem modules share, and how the front ends find them."""
