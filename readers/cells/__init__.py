"""From a grid of cells to typed, checked columns."""
