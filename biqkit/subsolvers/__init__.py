"""Everything that takes turns in a solve. `protocol` is their interface. None imports another."""
