"""How far each doubt could move a bill. docs/method/ranges.md has the method."""
