"""Lower and upper bounds on the gain, in a list of directions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ra_layout.design.pattern import MaskRow
from ra_layout.layout.directions import to_uv
from ra_layout.units import Floats


@dataclass(frozen=True, eq=False)
class GainMask:
    """A bound that is not given is infinite."""

    angles_deg: Floats
    """[direction, theta or phi]."""
    lower_dbi: Floats
    upper_dbi: Floats

    @classmethod
    def of(cls, rows: Sequence[MaskRow]) -> Self:
        table = np.array([[row.theta_deg, row.phi_deg, row.lower_dbi, row.upper_dbi] for row in rows], float)
        lower, upper = table[:, 2:].T
        return cls(table[:, :2], np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper))

    @property
    def uv(self) -> Floats:
        return to_uv(*self.angles_deg.T)

    def in_plane(self, phi_deg: float) -> tuple[Floats, Floats, Floats]:
        """Of the directions that lie in this plane: the signed theta, and the lower and upper bounds."""
        along, across = (self.uv @ to_uv(90, bearing) for bearing in (phi_deg, phi_deg + 90))
        here = np.abs(across) < 1e-3
        return np.degrees(np.arcsin(along[here].clip(-1, 1))), self.lower_dbi[here], self.upper_dbi[here]

    @property
    def peak_deg(self) -> tuple[float, float]:
        """The middle one of the directions that ask for most."""
        highest = self.angles_deg[self.lower_dbi == self.lower_dbi.max()]
        theta_deg, phi_deg = highest[len(highest) // 2].tolist()
        return theta_deg, phi_deg
