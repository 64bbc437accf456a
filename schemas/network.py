"""The transport model's inputs and results."""
