"""Great Britain from open data: its grid, its fleet of stations, and the transport model's case."""
