"""How an element's tables are worked out, on a pool of workers."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np
from scipy.linalg import block_diag

from ra_layout.progress import Progress, silent
from ra_layout.solver.accuracy import BOARD_PRESETS
from ra_layout.solver.coupling import OWN, Functions, spans
from ra_layout.solver.family import Family, shared_basis, snapshot_values
from ra_layout.solver.finite.coupling_modes import TOLERANCES, find_modes
from ra_layout.solver.finite.kernels import resolving_nodes
from ra_layout.solver.finite.moments import Nodes, by_sheet, moments_of
from ra_layout.solver.finite.pivots import Pivots, as_seen, choose_pivots, neighbours_fields, observing_poses
from ra_layout.solver.finite.poses import poses_of
from ra_layout.solver.finite.singles import Reals
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.solver.finite.tables import Tables, fitted_moments, local_moments
from ra_layout.solver.workers import in_order
from ra_layout.units import Floats, Singles

_LARGER_BASIS = 100
"""How many times weaker its weakest mode is."""
_FEW_POSES = 16
"""Up to so many are all taken as pivots, since choosing among them would save nothing."""


@dataclass(frozen=True, eq=False)
class _Element:
    """What every job needs."""

    family: Family
    bases: Sequence[Functions]
    nodes: Nodes

    def moments(self, values: Floats) -> Reals:
        """[function, component, x, y], of the pose with these values."""
        return np.asarray(moments_of(self.family.meshes(values), self.bases, self.nodes, np.zeros(1))[0])


@dataclass(frozen=True, eq=False)
class _Shape:
    """One shape's part of each of the `Tables`. Those that are by pose hold all its turns."""

    moments: Reals
    own: Singles
    fitted: Reals
    local: Reals
    seen: Reals
    """[turn, function, mix], for the choice of pivots."""


def tabulate(family: Family, pool: Executor, progress: Progress = silent, larger_basis: bool = False) -> Tables:
    poses = poses_of(family)
    values = poses.values.reshape(poses.count, -1)
    steps = len(snapshot_values(family)) + len(poses.values)
    done = count(1)

    def step() -> None:
        progress("Tabulating the element", next(done), steps)

    least_energy = BOARD_PRESETS[family.accuracy].least_energy / (_LARGER_BASIS if larger_basis else 1)
    element = _Element(family, shared_basis(family, pool, least_energy, step), resolving_nodes(family))
    sheets = spans(element.bases)
    has_few = poses.count <= _FEW_POSES
    if has_few:
        fields = np.empty((len(sheets), 3 * element.nodes.count, 0), np.float32)
    else:
        observers = np.array([element.moments(pose) for pose in values[observing_poses(values)]])
        fields = neighbours_fields(family, element.nodes, by_sheet(observers, sheets))
    shapes = []
    for shape in in_order(pool, partial(_tabulate_shape, element, fields), poses.values[:, 0]):
        shapes.append(shape)
        step()
    if has_few:
        pivots = Pivots.all_of(poses.count, sheets[-1].stop)
    else:
        pivots = choose_pivots(np.concatenate([shape.seen for shape in shapes]), TOLERANCES[family.accuracy])
    # A shape's moments are those of its first turn.
    pivots_moments = [
        shapes[shape].moments if turn == 0 else element.moments(poses.values[shape, turn])
        for shape, turn in zip(*np.unravel_index(pivots.poses, poses.values.shape[:2]), strict=True)
    ]
    short_range = _short_range_among(element, values[pivots.poses], pool, progress)
    return Tables(
        starts=np.array([span.start for span in sheets[1:]], np.intp),
        nodes=element.nodes,
        moments=np.array([shape.moments for shape in shapes]),
        own=np.stack([shape.own for shape in shapes], axis=1),
        fitted=np.concatenate([shape.fitted for shape in shapes]),
        local=np.concatenate([shape.local for shape in shapes]),
        modes=find_modes(family, element.nodes, pivots, by_sheet(np.array(pivots_moments), sheets), short_range, pool),
    )


def _tabulate_shape(element: _Element, fields: Reals, at_first_turn: Floats) -> _Shape:
    family = element.family
    meshes = family.meshes(at_first_turn)
    moments = moments_of(meshes, element.bases, element.nodes, poses_of(family).turns_from_first_deg)
    inductance, elastance = family.condensed(element.bases, at_first_turn, only=[OWN])[OWN]
    overlap = block_diag(*(mesh.overlap(basis.weights) for mesh, basis in zip(meshes, element.bases, strict=True)))
    own = np.array([inductance, elastance, overlap], np.complex64)
    return _Shape(
        moments=moments[0].copy(),
        own=(own + own.swapaxes(1, 2)) / 2,
        fitted=fitted_moments(family, element.nodes, moments),
        local=local_moments(family, element.nodes, moments),
        seen=as_seen(moments, spans(element.bases), fields),
    )


def _short_range_among(element: _Element, values: Floats, pool: Executor, progress: Progress) -> Singles:
    """[inductance or elastance, near shift, tested pivot and function, source's], for values [pivot, variable]."""
    functions = spans(element.bases)[-1].stop
    shifts = len(stencil_of(element.family).near_shifts)
    short_range = np.zeros((2, shifts, len(values), functions, len(values), functions), np.complex64)
    longest_first = range(len(values))[::-1]  # so that no worker is left with a long row at the end
    rows = in_order(pool, partial(_short_range_row, element), (values[: tested + 1] for tested in longest_first))
    for tested, row in zip(longest_first, rows, strict=True):
        progress("Coupling the element to its neighbours", len(values) - tested, len(values))
        for source, (ahead, behind) in enumerate(row):
            # By reciprocity, a source behind is tested as a cell ahead. Among twins the two are averaged.
            share = 0.5 if tested == source else 1.0
            short_range[:, :, tested, :, source] += share * ahead
            short_range[:, :, source, :, tested] += share * behind.swapaxes(2, 3)
    return short_range.reshape(2, shifts, len(values) * functions, -1)


def _short_range_row(element: _Element, values: Floats) -> Singles:
    """[source, ahead or behind, inductance or elastance, near shift, tested function, source function].

    The last of the poses [pose, variable] is tested, with each of them as its neighbour.
    """
    functions = spans(element.bases)[-1].stop
    shifts = stencil_of(element.family).near_shifts
    row = np.zeros((len(values), 2, 2, len(shifts), functions, functions), np.complex64)
    for with_source, source in zip(row, values, strict=True):
        blocks = element.family.condensed(element.bases, values[-1], source)
        for on_side, way in zip(with_source, (1, -1), strict=True):
            for index, shift in enumerate((way * shifts).tolist()):
                on_side[:, index] = blocks.get(tuple(shift), 0)
    return row
