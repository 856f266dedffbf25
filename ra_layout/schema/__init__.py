"""What the tables of a design file are built from. Both `design` and `element` declare tables."""
