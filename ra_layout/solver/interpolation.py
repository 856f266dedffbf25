"""Polynomial interpolation as matrices [point, node]. Transposed, they move sources from the points to the nodes."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ra_layout.units import Floats


def chebyshev_nodes(low: float, high: float, count: int) -> Floats:
    return np.asarray((low + high) / 2 + (high - low) / 2 * chebpts1(count))


def polynomial_weights(nodes: Floats, points: Floats, degree: int | None = None) -> Floats:
    """Through all the nodes or, with a lower `degree`, by least squares."""
    middle, half = (nodes.max() + nodes.min()) / 2, np.ptp(nodes) / 2 or 1.0
    at_nodes, at_points = (
        chebvander((x - middle) / half, nodes.size - 1 if degree is None else degree) for x in (nodes, points)
    )
    return np.asarray(at_points @ np.linalg.pinv(at_nodes))
