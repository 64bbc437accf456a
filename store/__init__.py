"""Parquet on disk: atomic commits, run records and DuckDB views."""
