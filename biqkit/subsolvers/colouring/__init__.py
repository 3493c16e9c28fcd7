"""Branch-and-bound for independent sets on bitsets, with bounds from greedy colourings."""
