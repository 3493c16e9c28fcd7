"""The exact methods that run beside the semidefinite tree. `table` lists them."""
