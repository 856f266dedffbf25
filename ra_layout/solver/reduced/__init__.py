"""The whole antenna reduced to what its cells' values change, for the optimiser. docs/theory.md has the equations."""
