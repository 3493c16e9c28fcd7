"""The command-line programs."""

import gc
import os

# The search runs BLAS on one thread, so starting more with numpy would only cost time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


gc.set_threshold(200_000, 20, 100)  # imports make many objects and no garbage
