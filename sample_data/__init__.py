"""A small synthetic Great Britain: readable registers and seeded half-hourly data."""
