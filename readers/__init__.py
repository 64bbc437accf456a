"""Outside file layouts, turned into input tables."""
