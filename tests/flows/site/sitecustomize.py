"""Loaded by each process that the flows' tests start. Prefect is imported a quarter faster with fewer collections."""

from tnuos.cli.start_up import tune_collector

tune_collector()
