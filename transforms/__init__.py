"""The charging rules, as pure functions from tables to tables."""
