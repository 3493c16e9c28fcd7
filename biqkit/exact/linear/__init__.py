"""A program as a linear one in bounded integers. Proofs number its columns and rows."""
