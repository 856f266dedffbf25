"""All that the whole-antenna solver needs of an element and that does not depend on frequency, against its pose."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ra_layout.solver.family import Family
from ra_layout.solver.finite.coupling_modes import CouplingModes
from ra_layout.solver.finite.moments import LOCAL_NODES, Nodes, fitted_onto, local_weights, moved
from ra_layout.solver.finite.singles import Reals
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.units import Ints, Singles

TABLES_REVISION = 1
"""Raise this when the tables change, so that cached ones are made again."""


@dataclass(frozen=True, eq=False)
class Tables:
    """Shapes and poses are those of the family's `Poses`."""

    starts: Ints
    """The first function of each sheet below the top one."""
    nodes: Nodes
    """Chebyshev nodes across the copper."""
    moments: Reals
    """[shape, function, component, x, y], on those nodes, at any one turn."""
    own: Singles
    """[inductance or elastance or overlap, shape, tested, source]: short-range, of a cell with itself."""
    fitted: Reals
    """[pose, function, x or y current, x, y]: moments on the stencil, for fields that are smooth across a cell."""
    local: Reals
    """[pose, function, component, x, y]: moments on the stencil and a margin round it, for fields of finer detail."""
    modes: CouplingModes

    @property
    def functions(self) -> int:
        return int(self.moments.shape[1])

    @property
    def spans(self) -> Sequence[slice]:
        """Each sheet's functions."""
        return spans_from(self.starts, self.functions)


def spans_from(starts: Ints, functions: int) -> Sequence[slice]:
    return [slice(*ends) for ends in pairwise([0, *starts.tolist(), functions])]


def fitted_moments(family: Family, nodes: Nodes, moments: Reals) -> Reals:
    """`Tables.fitted`, from moments [pose, function, component, x, y] on these nodes."""
    return fitted_onto(moments[:, :, :2], nodes, stencil_of(family).nodes())


def local_moments(family: Family, nodes: Nodes, moments: Reals) -> Reals:
    """`Tables.local`, from the same. Each node's source is spread over the few nodes of the grid round it."""
    wider = stencil_of(family).nodes(LOCAL_NODES // 2)
    along_x = local_weights(wider.x_mm, nodes.x_mm)
    along_y = local_weights(wider.y_mm, nodes.y_mm)
    return moved(moments, along_x, along_y)
