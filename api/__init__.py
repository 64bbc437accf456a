"""TNUoS charges for Great Britain."""
