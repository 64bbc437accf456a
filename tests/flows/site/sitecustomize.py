"""Loaded by each process that the flows' tests start. Prefect is imported a quarter faster with fewer collections."""

import atexit
import gc

gc.set_threshold(200_000)
atexit.register(gc.freeze)
