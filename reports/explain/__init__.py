"""A bill's working, step by step, from what a run stored."""
