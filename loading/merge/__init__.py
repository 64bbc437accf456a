"""The second half of an ingest: merging staged rows into the store's tables."""
