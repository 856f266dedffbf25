"""The whole antenna reduced to what its sizes change, for the optimiser. docs/theory.md has the equations."""
