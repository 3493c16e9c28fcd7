"""Following the methods for cuts and for independent sets."""
