"""Table definitions, the settlement calendar, zones, technologies, scenarios and published parameters."""
