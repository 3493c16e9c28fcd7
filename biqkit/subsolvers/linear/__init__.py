"""Branch-and-cut on the linear form of a program.

HiGHS only proposes points and multipliers. What can lose a solution is strict and small:
`certificate` turns multipliers into bounds, `propagation` narrows boxes in integers, and `cuts`
derives rows in integers.
"""
