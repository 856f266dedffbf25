"""From an element's copper to quadrilaterals that are graded towards its edges.

Points are complex numbers, x + jy, and quads are [quad, corner], anticlockwise. A *plan* is a function that gives the
quads of one island for any values of the variables: the same quads in the same order, stretched.
"""
