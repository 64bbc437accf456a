"""The steps of the transport model."""
