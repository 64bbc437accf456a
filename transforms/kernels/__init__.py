"""The NumPy code that reduces half-hourly and per-minute data."""
