"""Which solves make up a sweep by Palace."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ra_layout.element.variables import SIZE
from ra_layout.solids.cell import CellModel
from ra_layout.solver.palace.meshing import CellMesh, Fineness, Point, mesh_for
from ra_layout.units import Floats

POLARIZATIONS = ("TE", "TM")
"""A Floquet port sends one at a time, so each case takes two runs."""
FINENESSES: tuple[Fineness, Fineness] = ("coarse", "fine")

_NORMAL_DEG = 1e-3


@dataclass(frozen=True)
class Incidence:
    """The direction that the wave comes from."""

    theta_deg: float
    phi_deg: float

    @classmethod
    def distinct(cls, theta_deg: float, phi_deg: float) -> "Incidence":
        """Normal incidence is one wave, whatever its phi."""
        return cls(0.0, 0.0) if theta_deg < _NORMAL_DEG else cls(theta_deg, phi_deg)


@dataclass(frozen=True)
class Incidences:
    """Every combination of these is solved."""

    frequencies_ghz: Sequence[float]
    theta_deg: Sequence[float] = (0.0,)
    phi_deg: Sequence[float] = (0.0,)


@dataclass(frozen=True)
class Case:
    """One mesh under one incidence."""

    values: Point | None
    """None is the bare stack."""
    fineness: Fineness
    incidence: Incidence


@dataclass(frozen=True, eq=False)
class Plan:
    """A sweep as plain data: all that is needed to make sense of Palace's results, here or after a run elsewhere."""

    names: tuple[str, ...]
    """Of the variables."""
    points: tuple[Point, ...]
    """The values of each cell that is solved. For a curve they are a full grid, with the last variable fastest."""
    frequencies_ghz: tuple[float, ...]
    theta_deg: tuple[float, ...]
    phi_deg: tuple[float, ...]
    accuracy: str
    cell: dict[str, Any]
    """`UnitCell.identity()`."""
    copper_thickness_mm: float
    port_z_mm: float

    @classmethod
    def of(cls, model: CellModel, points: ArrayLike, waves: Incidences, accuracy: str) -> "Plan":
        """For the values [point, variable]."""
        return cls(
            names=model.cell.names,
            points=tuple(map(tuple, np.asarray(points, float).tolist())),
            frequencies_ghz=tuple(map(float, waves.frequencies_ghz)),
            theta_deg=tuple(map(float, waves.theta_deg)),
            phi_deg=tuple(map(float, waves.phi_deg)),
            accuracy=accuracy,
            cell=model.cell.identity(),
            copper_thickness_mm=model.copper_thickness_mm,
            port_z_mm=model.port_z_mm,
        )

    @property
    def axes(self) -> dict[str, Floats]:
        """The values that each variable takes."""
        return dict(zip(self.names, map(np.unique, np.transpose(self.points)), strict=True))

    @property
    def incidences(self) -> list[Incidence]:
        return list(dict.fromkeys(Incidence.distinct(*angles) for angles in product(self.theta_deg, self.phi_deg)))

    def cases_of(self, values: Point | None) -> list[Case]:
        """The bare stack has no edges to refine, and so one mesh."""
        finenesses = FINENESSES[:1] if values is None else FINENESSES
        return [Case(values, fineness, incidence) for fineness in finenesses for incidence in self.incidences]

    @property
    def cases(self) -> list[Case]:
        """The bare stack's first."""
        return [case for values in (None, *self.points) for case in self.cases_of(values)]

    def mesh(self, model: CellModel, case: Case) -> CellMesh:
        return mesh_for(model, case.values, case.fineness, self.accuracy, self.frequencies_ghz[-1])

    def mesh_name(self, case: Case) -> str:
        """For files: ASCII, and with no dot, which gmsh would take for the start of a suffix."""
        if case.values is None:
            return "bare"
        numbers = "_".join(f"{value:.9g}" for value in case.values).replace(".", "p")
        return f"{'size' if self.names == (SIZE,) else 'at'}{numbers}_{case.fineness}"

    def run_name(self, case: Case, polarization: str) -> str:
        angles = f"theta{case.incidence.theta_deg:g}_phi{case.incidence.phi_deg:g}".replace(".", "p")
        return f"{self.mesh_name(case)}_{angles}_{polarization}"


def point_word(names: Sequence[str]) -> str:
    """What messages call one cell's values."""
    return "size" if tuple(names) == (SIZE,) else "point"
