"""The horn as a metal body in free space, with a matched port. docs/theory.md has the equations."""
