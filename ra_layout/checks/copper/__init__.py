"""One sheet of drawn copper against the design's.

`registration` finds how the artwork lies. `measurement` gives each cell its copper, and `fitting` finds the values
that draw it, from the element's `form`. `faults` says what differs. A point is a complex number, x + jy.
"""
