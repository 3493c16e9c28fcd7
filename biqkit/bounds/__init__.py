"""Private: the +-1 subproblem, its two bounding engines and the certificate."""
