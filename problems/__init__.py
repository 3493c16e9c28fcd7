"""One module or package for each problem. docs/extending.md shows how to add one."""
