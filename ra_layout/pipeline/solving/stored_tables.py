"""An element's tables in the cache."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from ra_layout.pipeline import cache
from ra_layout.progress import Progress, silent
from ra_layout.solver.family import Family
from ra_layout.solver.finite.coupling_modes import CouplingModes, find_modes
from ra_layout.solver.finite.limits import refuse_large_tables
from ra_layout.solver.finite.moments import Nodes, by_sheet
from ra_layout.solver.finite.pivots import Pivots
from ra_layout.solver.finite.poses import poses_of
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.solver.finite.tables import TABLES_REVISION, Tables, fitted_moments, local_moments, spans_from
from ra_layout.solver.finite.tabulation import tabulate

_ARRAYS = (
    *("starts", "x_nodes_mm", "y_nodes_mm", "moments", "own", "fitted", "local"),
    *("modes", "mode_moments", "mode_short_range"),
)
_PAIRED_ARRAYS = ("sizes_mm", "nodes_mm", "moments", "own", "beside")
"""Of an entry from release 0.3, which has one size, a square lattice, and a block for every pair of sizes."""
_PAIRED_SHIFTS = [[1, 0], [0, 1], [1, 1], [1, -1]]


def element_tables(family: Family, pool: Executor, progress: Progress = silent, larger_basis: bool = False) -> Tables:
    """From the cache, or else worked out and put there."""
    kind = "larger-tables" if larger_basis else "tables"
    key = cache.key_of(family, TABLES_REVISION)
    if arrays := cache.read_arrays(kind, key, _ARRAYS):
        return _from_arrays(arrays)
    # Such entries for one sheet may lack `starts`.
    paired = cache.read_arrays(kind, key, _PAIRED_ARRAYS + ("starts",) * (len(family.cell.sheets) > 1))
    tables = _from_pairs(family, paired, pool) if paired else None
    if tables is None:
        refuse_large_tables(family)
        tables = tabulate(family, pool, progress, larger_basis)
    cache.write_arrays(kind, key, _as_arrays(tables))
    return tables


def _as_arrays(tables: Tables) -> dict[str, Any]:
    return {
        "starts": tables.starts,
        "x_nodes_mm": tables.nodes.x_mm,
        "y_nodes_mm": tables.nodes.y_mm,
        "moments": tables.moments,
        "own": tables.own,
        "fitted": tables.fitted,
        "local": tables.local,
        "modes": tables.modes.of_functions,
        "mode_moments": tables.modes.moments,
        "mode_short_range": tables.modes.short_range,
    }


def _from_arrays(arrays: dict[str, Any]) -> Tables:
    return Tables(
        starts=arrays["starts"],
        nodes=Nodes(arrays["x_nodes_mm"], arrays["y_nodes_mm"]),
        moments=arrays["moments"],
        own=arrays["own"],
        fitted=arrays["fitted"],
        local=arrays["local"],
        modes=CouplingModes(arrays["modes"], arrays["mode_moments"], arrays["mode_short_range"]),
    )


def _from_pairs(family: Family, arrays: dict[str, Any], pool: Executor) -> Tables | None:
    """Every size of such an entry is a pivot. None if its sizes or its neighbours are not this family's."""
    sizes_mm = poses_of(family).values.ravel()
    shifts = stencil_of(family).near_shifts.tolist()
    has_sizes = sizes_mm.shape == arrays["sizes_mm"].shape and np.allclose(sizes_mm, arrays["sizes_mm"])
    if not has_sizes or sorted(shifts) != sorted(_PAIRED_SHIFTS):
        return None
    nodes = Nodes(arrays["nodes_mm"], arrays["nodes_mm"])
    moments = arrays["moments"].astype(np.float32)
    sizes, functions = moments.shape[:2]
    starts = arrays.get("starts", np.empty(0, np.intp))
    beside = arrays["beside"][:, [_PAIRED_SHIFTS.index(shift) for shift in shifts]]
    short_range = beside.reshape(2, len(shifts), sizes * functions, -1).astype(np.complex64)
    on_sheets = by_sheet(moments, spans_from(starts, functions))
    return Tables(
        starts=starts,
        nodes=nodes,
        moments=moments,
        own=arrays["own"].astype(np.complex64),
        fitted=fitted_moments(family, nodes, moments),
        local=local_moments(family, nodes, moments),
        modes=find_modes(family, nodes, Pivots.all_of(sizes, functions), on_sheets, short_range, pool),
    )
