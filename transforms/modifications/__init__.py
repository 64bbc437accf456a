"""CUSC modifications. Each module here lists its own in MODIFICATIONS."""
