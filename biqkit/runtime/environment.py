"""The environment of the processes that biqkit starts."""

# Each BLAS library reads its own variable, once, when it is loaded. For Apple's Accelerate
# (VECLIB) this is the only way to limit it, since threadpoolctl does not control it.
ONE_THREAD = {
    "BLIS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
