"""Aperture phases for a search to start from."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.legendre import legvander2d
from scipy.optimize import minimize

from ra_layout.layout.model import Aim, Site
from ra_layout.layout.wanted_phase import aperture_phase
from ra_layout.synthesis.optimiser.objective import Objective
from ra_layout.units import Floats

_DEGREE = 6
_SHAPES, _KEPT_SHAPES = 12, 3


def starting_phases(
    site: Site, aim: Aim, objective: Objective, frequencies_ghz: Floats, random: np.random.Generator, count: int
) -> Iterator[Floats]:
    """Each is [frequency, cell]: a superposition with the beams' relative phases drawn at random, or a shaped front."""
    shapes = _shaped(site, aim, objective, frequencies_ghz, random) if site.is_shaped else []
    for trial in range(count):
        turns = np.exp(2j * np.pi * random.integers(0, 4, aim.weights.size) / 4 * (trial % 6 > 0))
        beams = Aim(aim.steering_uv, aim.weights * turns)
        yield (
            shapes[trial % len(shapes)]
            if shapes
            else np.array([aperture_phase(site, beams, f) for f in frequencies_ghz])
        )


def _shaped(
    site: Site, aim: Aim, objective: Objective, frequencies_ghz: Floats, random: np.random.Generator
) -> list[Floats]:
    """The best few of several smooth wave fronts, each a polynomial fitted to the mask with ideal cells."""
    x, y = (axis / max(np.abs(axis).max(), 1e-9) for axis in (site.x_mm, site.y_mm))
    degrees = np.indices((_DEGREE + 1,) * 2).sum(axis=0).ravel()
    terms, degrees = legvander2d(x, y, [_DEGREE] * 2)[:, degrees <= _DEGREE], degrees[degrees <= _DEGREE]
    pencil, scale = (
        np.array([aperture_phase(site, aim, f) for f in frequencies_ghz]),
        frequencies_ghz / frequencies_ghz.mean(),
    )
    level = objective.cells.levels()

    def phases(weights: Floats) -> Floats:
        return np.asarray(pencil + np.outer(scale, terms @ weights))

    def cost(weights: Floats) -> tuple[float, Floats]:
        fields = level * np.exp(1j * phases(weights))
        value, pull = objective.of_fields(fields)
        return value, scale @ (pull.conj() * 1j * fields).real @ terms

    # A pencil beam is a saddle, from which a front must be bent one way or the other.
    starts = random.normal(size=(_SHAPES, degrees.size)) * np.isin(degrees, (2, 3))
    fits = [minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 120}) for start in starts]
    return [phases(fit.x) for fit in sorted(fits, key=lambda fit: fit.fun)[:_KEPT_SHAPES]]
