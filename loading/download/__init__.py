"""Public data into the store, from Elexon's Insights API and NESO's data portal."""
