"""How far each doubt could move a bill. docs/ranges.md has the method."""
