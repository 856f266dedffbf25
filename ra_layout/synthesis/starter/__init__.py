"""A first design for a frequency: what `init --frequency` chooses. docs/starting.md gives the reasoning."""
