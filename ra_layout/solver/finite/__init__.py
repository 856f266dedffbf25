"""The whole antenna: every cell coupled to every other, and to the horn. docs/theory.md has the equations."""
