"""The steps of ingest, run and backfill, and their Prefect wrappers."""
