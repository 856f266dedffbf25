"""A linear system with one or several right-hand sides, by block generalised conjugate residuals.

The sides share one search space, so a wave that is slow to converge is found once for all of them. Only the
directions of the residual that are still above the tolerance are followed, so sides that are nearly alike cost as one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ra_layout.errors import InputError
from ra_layout.units import Singles

Operator = Callable[[Singles], Singles]
"""A map of columns [unknown, side]."""

MOST_STEPS = 900
_FEWEST_KEPT = 30
_SEARCH_BYTES = 0.8e9
_BYTES_PER_ENTRY = 16
"""Of a direction and its image, in single precision."""
_RESOLVED = 1e-4
"""Of the largest eigenvalue of a single-precision Gram matrix, the smallest that can be trusted."""
_AIM = 0.9
"""A cycle aims this far inside the tolerance, so that rounding seldom calls for another."""


@dataclass(frozen=True, eq=False)
class Converged:
    unknowns: Singles
    """[unknown, side]."""
    steps: int


def kept_directions(unknowns: int, sides: int) -> int:
    """How many directions the search space holds before it starts afresh.

    The slowest solves are those of a thick board's edge, which take a step for each wave that runs round it. So
    the count grows as the perimeter, until the memory sets a limit.
    """
    affordable = _SEARCH_BYTES / (_BYTES_PER_ENTRY * unknowns)
    return _FEWEST_KEPT + 3 * sides + int(min(2 * np.sqrt(unknowns), affordable))


def search_bytes(unknowns: int, sides: int) -> float:
    """The most that the search space takes."""
    return float(_BYTES_PER_ENTRY * unknowns * kept_directions(unknowns, sides))


def solve_block(
    times: Operator,
    near_inverse: Operator,
    sides: Singles,
    start: Singles | None,
    tolerance: float,
    most_steps: int | None = None,
) -> Converged | None:
    """Solve A x = b, until |b - A x| <= tolerance |b| for each side. Gives None if that is not reached.

    `times` applies A, and `near_inverse` a map M that is close to its inverse. M only chooses where to search, so it
    sets the number of steps and never the result: the residual that ends the solve is worked out anew, with A alone.
    M need not be linear, which is as well, since it magnifies its own rounding.
    """
    scale = np.maximum(np.linalg.norm(sides, axis=0), np.float32(1e-20))
    wanted = sides / scale
    found = np.zeros_like(wanted) if start is None else start / scale
    miss = wanted if start is None else wanted - times(found)
    most_steps = MOST_STEPS if most_steps is None else most_steps
    steps = 0
    while np.isfinite(miss).all():
        if np.linalg.norm(miss, axis=0).max() <= tolerance:
            return Converged(found * scale, steps)
        if steps >= most_steps:
            break
        change, taken = _cycle(times, near_inverse, miss, _AIM * tolerance, most_steps - steps)
        steps += taken
        found += change
        miss = wanted - times(found)
    return None


def unconverged(frequency_ghz: float) -> InputError:
    return InputError(
        f"the full-wave solve did not converge at {frequency_ghz:g} GHz, so there is no result. Nearly lossless cells "
        "can trap a wave along a very large board: give the laminate its loss tangent, set "
        "solver.conductivity_s_per_m, or leave this frequency out."
    )


def _cycle(
    times: Operator, near_inverse: Operator, miss: Singles, tolerance: float, most_steps: int
) -> tuple[Singles, int]:
    """The x that makes |miss - A x| least within one search space, and the steps that it took."""
    unknowns, sides = miss.shape
    kept = kept_directions(unknowns, sides)
    # Rows of the two are paired: A takes each direction to its image, and the images are orthonormal.
    directions = np.empty((kept, unknowns), np.complex64)
    images = np.empty((kept, unknowns), np.complex64)
    found = np.zeros_like(miss)
    used = steps = 0
    while steps < most_steps and used + sides <= kept:
        turn = _orthonormalising(miss, tolerance)
        if not turn.size:
            break
        steps += 1
        direction = near_inverse(miss @ turn)
        image = times(direction)
        if not np.isfinite(image).all():
            return np.full_like(miss, np.nan), steps
        direction = direction - directions[:used].T @ _take_out(images[:used], image)
        turn = _orthonormalising(image, 0.0)
        if not turn.size:
            break
        direction = direction @ turn
        image = image @ turn
        lengths = image.conj().T @ miss
        found += direction @ lengths
        miss = miss - image @ lengths
        new = slice(used, used + turn.shape[1])
        directions[new] = direction.T
        images[new] = image.T
        used = new.stop
    return found, steps


def _take_out(images: Singles, columns: Singles) -> Singles:
    """Make the columns orthogonal to these orthonormal rows, in place. Gives the shares [row, column] taken out."""
    before = np.linalg.norm(columns)
    shares = (images @ columns.conj()).conj()
    columns -= images.T @ shares
    if np.linalg.norm(columns) < 0.1 * before:  # so much cancelled that rounding shows in what is left
        again = (images @ columns.conj()).conj()
        columns -= images.T @ again
        shares += again
    return np.asarray(shares)


def _orthonormalising(columns: Singles, least: float) -> Singles:
    """Takes the columns to an orthonormal basis of those of their directions that are longer than `least`."""
    squares, turns = np.linalg.eigh((columns.conj().T @ columns).astype(complex))
    kept = squares > max(least**2, _RESOLVED * squares[-1])
    return np.asarray(turns[:, kept] / np.sqrt(squares[kept]), np.complex64)
