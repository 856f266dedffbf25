"""A linear system with several right-hand sides at once, by block generalised conjugate residuals.

The sides share one search space, so a wave that is slow to converge is found once for all of them. Only the
directions of the residual that are still above the tolerance are followed, so sides that are nearly alike cost as one.
"""

from collections.abc import Callable

import numpy as np

from ra_layout.units import Singles

KEPT_DIRECTIONS = 320
MOST_STEPS = 900
_RESOLVED = 1e-4
"""Of the largest eigenvalue of a single-precision Gram matrix, the smallest that can be trusted."""


def solve_block(
    times: Callable[[Singles], Singles], sides: Singles, start: Singles, tolerance: float, steps: int = MOST_STEPS
) -> Singles | None:
    """Arrays are [unknown, side]. Gives None if some side's relative residual does not fall to the tolerance."""
    scale = np.maximum(np.linalg.norm(sides, axis=0), np.float32(1e-20))
    found, miss = start / scale, (sides - times(start)) / scale
    # Rows of the two are paired: the matrix takes each direction to its image, and the images are orthonormal.
    directions, images = np.empty((2, KEPT_DIRECTIONS + sides.shape[1], len(sides)), np.complex64)
    used = 0
    for _ in range(steps):
        if not np.isfinite(miss).all():
            break
        if not (turn := _orthonormalising(miss, tolerance)).size:
            return np.asarray(found * scale)
        direction = miss @ turn
        image = times(direction)
        shares = (images[:used] @ image.conj()).conj()
        image -= images[:used].T @ shares
        direction -= directions[:used].T @ shares
        turn = _orthonormalising(image, 0.0)
        direction, image = direction @ turn, image @ turn
        step = image.conj().T @ miss
        found += direction @ step
        miss -= image @ step
        new = slice(used, used + turn.shape[1])
        directions[new], images[new] = direction.T, image.T
        used = new.stop if new.stop <= KEPT_DIRECTIONS else 0
    return None


def _orthonormalising(columns: Singles, least: float) -> Singles:
    """Takes the columns to an orthonormal basis of those of their directions that are longer than `least`."""
    squares, turns = np.linalg.eigh((columns.conj().T @ columns).astype(complex))
    kept = squares > max(least**2, _RESOLVED * squares[-1])
    return np.asarray(turns[:, kept] / np.sqrt(squares[kept]), np.complex64)
