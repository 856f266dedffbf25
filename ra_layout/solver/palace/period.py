"""The copper that lies between the walls of one period, where some of it may be the neighbours'.

Moving all the copper changes no reflection. So it is put where the walls miss it or, failing that, where they cut it
cleanly: a wall that grazes a corner or an arc would leave slivers in the mesh.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely

from ra_layout.element.parts.contour import as_complex, as_pairs, joined_edges
from ra_layout.solids.bodies import Body, contour_of, footprint
from ra_layout.solids.cell import CellModel
from ra_layout.units import Floats

_CLEAR = 1e-4
"""Of a lattice vector: copper this far from a wall does not touch it."""
_PLACES_TRIED = 4
_FARTHEST_NEIGHBOUR = 3


@dataclass(frozen=True, eq=False)
class PeriodCopper:
    bodies: tuple[Body, ...]
    """Each is whole, though only what lies between the walls counts."""
    crosses_walls: bool


def period_copper(model: CellModel, own: Sequence[Body]) -> PeriodCopper:
    """From one cell's own copper, about its centre."""
    vectors_mm = model.cell.lattice.vectors_mm
    shares = _extremes(own, vectors_mm)
    crosses = np.ptp(shares, axis=0) > 1 - 2 * _CLEAR
    centring = -(shares.min(axis=0) + shares.max(axis=0)) / 2
    if not crosses.any():
        shift_mm = (centring @ vectors_mm).round(6)
        return PeriodCopper(tuple(body.moved(shift_mm) for body in own), crosses_walls=False)

    moves = [_into_gaps(shares[:, axis]) if crosses[axis] else centring[axis : axis + 1] for axis in (0, 1)]
    shifts_mm = (np.array(list(product(*moves))) @ vectors_mm).round(6)
    steps = range(-_FARTHEST_NEIGHBOUR, _FARTHEST_NEIGHBOUR + 1)
    neighbours_mm = np.array(list(product(steps, steps))) @ vectors_mm
    walls = shapely.Polygon(model.walls.corners_mm)
    outlines = shapely.GeometryCollection([footprint(body).boundary for body in own])

    def clearance_mm(shift_mm: Floats) -> float:
        """The least from a wall to an extreme of the copper, and from where two walls meet to the copper's edge."""
        from_walls = np.abs((shares + shift_mm @ np.linalg.inv(vectors_mm)) % 1 - 0.5)
        widths_mm = model.cell.lattice.area_mm2 / np.linalg.norm(vectors_mm[::-1], axis=1)
        meetings = shapely.points(model.walls.corners_mm[0] - shift_mm + neighbours_mm)
        return float(min((from_walls * widths_mm).min(), shapely.distance(meetings, outlines).min()))

    best_mm = max(shifts_mm, key=clearance_mm)
    copies = (body.moved(best_mm + neighbour_mm) for neighbour_mm in neighbours_mm for body in own)
    return PeriodCopper(tuple(copy for copy in copies if footprint(copy).intersects(walls)), crosses_walls=True)


def _extremes(bodies: Sequence[Body], vectors_mm: Floats) -> Floats:
    """[point, lattice vector], in shares of those vectors: the corners, and where an arc runs along a wall."""
    edges = joined_edges([contour_of(loop) for body in bodies for loop in body.loops])
    arcs = edges.take(np.flatnonzero(edges.is_arc))
    along_walls = as_complex(vectors_mm) / np.linalg.norm(vectors_mm, axis=1)
    normals = np.concatenate([1j * along_walls, -1j * along_walls])
    on_arcs = arcs.nearest(arcs.centres + arcs.radii_mm * normals[:, None])
    return np.asarray(as_pairs(np.concatenate([edges.starts, on_arcs.ravel()])) @ np.linalg.inv(vectors_mm))


def _into_gaps(shares: Floats) -> Floats:
    """The moves along one lattice vector that bring its walls into the widest gaps between these shares of it."""
    ordered = np.sort(shares % 1)
    gaps = np.diff(ordered, append=ordered[0] + 1)
    widest = np.argsort(-gaps.round(9), kind="stable")[:_PLACES_TRIED]
    return np.asarray(0.5 - (ordered + gaps / 2)[widest])
