"""Private: the SIMD row type and the one jit decorator."""
