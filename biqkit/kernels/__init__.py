"""What compiled code is built from: the `jit` decorator, its cache, and SIMD types."""
