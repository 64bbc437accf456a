"""The steps of the annual run. Each reads from a `Workspace` and saves results to it."""
