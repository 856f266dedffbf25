"""S11 of coupons in a waveguide simulator: the endless array's TE reflection at each frequency's own angle."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.layout.simulator import Guide
from ra_layout.progress import Progress, silent
from ra_layout.solver.accuracy import Accuracy
from ra_layout.solver.periodic.solve import Problem, pose_waves, solve
from ra_layout.solver.workers import in_order, local_workers
from ra_layout.units import Complexes, Floats


class _Coupon(NamedTuple):
    cell: UnitCell
    guide: Guide
    frequencies_ghz: tuple[float, ...]
    accuracy: Accuracy
    values: Floats


def guide_s11(
    cells: Sequence[UnitCell],
    guide: Guide,
    values: Floats,
    frequencies_ghz: Floats,
    accuracy: Accuracy,
    progress: Progress = silent,
    stage: str = "Simulating the coupons",
) -> Complexes:
    """[cell, coupon, frequency] for values [coupon, variable], at the stack's top face. A short there gives -1."""
    jobs = [_Coupon(cell, guide, tuple(frequencies_ghz.tolist()), accuracy, own) for cell in cells for own in values]
    found = []
    progress(stage, 0, len(jobs))
    for s11 in in_order(local_workers(), _solve, jobs):
        found.append(s11)
        progress(stage, len(found), len(jobs))
    return np.reshape(found, (len(cells), len(values), -1))


def _solve(coupon: _Coupon) -> Complexes:
    problem = _posed(coupon.cell, coupon.guide, coupon.frequencies_ghz, coupon.accuracy)
    return solve(problem, coupon.values)[:, 0, 0]


@lru_cache(maxsize=2)
def _posed(cell: UnitCell, guide: Guide, frequencies_ghz: tuple[float, ...], accuracy: Accuracy) -> Problem:
    frequencies = np.array(frequencies_ghz)
    # TE is along y in the plane phi = 0.
    phi = np.full(frequencies.size, 0.0 if guide.field_along == "y" else np.pi / 2)
    return pose_waves(cell, frequencies, np.radians(guide.theta_deg(frequencies)), phi, accuracy)
