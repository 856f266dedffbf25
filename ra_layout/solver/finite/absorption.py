"""The power that the cells' currents lose."""

from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import sha256

import numpy as np

from ra_layout.solver.family import Family
from ra_layout.solver.finite.kernels import static_kernels
from ra_layout.solver.finite.model import Model
from ra_layout.solver.finite.places import Places
from ra_layout.solver.finite.reactions import NearReactions, smooth_between_near_cells, smooth_within_cells
from ra_layout.solver.finite.singles import Reals, mixed, real_times
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.solver.finite.tables import Tables
from ra_layout.solver.green import surface_impedance
from ra_layout.units import Singles, wavenumber


@dataclass(frozen=True)
class _Element:
    """Each job brings its own copy of the tables, so they are known by their content."""

    family: Family
    digest: bytes
    tables: Tables = field(compare=False)


@lru_cache(maxsize=1)
def _laminate_losses(element: _Element) -> tuple[Reals, Reals]:
    """Im(elastance) within a cell [shape, ..] and between near ones [near shift, ..], at any frequency."""
    tables = element.tables
    kernels = static_kernels(element.family)
    _, own_short_range, _ = tables.own
    _, near_short_range = tables.modes.short_range
    own = smooth_within_cells(tables, kernels) + own_short_range
    near = smooth_between_near_cells(tables, stencil_of(element.family), kernels) + near_short_range
    return own.imag, near.imag


def absorbed_power(model: Model, frequency_ghz: float, currents: Singles) -> list[float]:
    """What currents [cell, function, case] lose in the copper and, by their charges' static field, in the laminate.

    That is I^H R I, with R = Re(Zs) times the functions' overlap, plus Im(elastance) / k0 among near cells.
    """
    tables = model.tables
    cell = model.family.cell
    k0 = wavenumber(frequency_ghz)
    digest = sha256(tables.modes.moments.tobytes()).digest()
    own_loss, near_loss = _laminate_losses(_Element(model.family, digest, tables))
    _, _, overlap = tables.own
    resistance = surface_impedance(cell.conductivity_s_per_m, np.array(k0)).real
    own = own_loss / k0 + resistance * overlap.real
    blocks = near_loss / k0
    places = Places.of(cell.lattice, model.x_mm, model.y_mm)
    near = NearReactions.of(blocks.astype(np.complex64), places, model.grid.stencil.near_shifts)

    modes = real_times(mixed(model.weights.of_poses(), tables.modes.of_functions), currents)
    own_drops = real_times(mixed(model.weights.own, own.astype(np.float32)), currents)
    near_drops = near.fields(modes)
    return [
        float((np.vdot(currents[..., i], own_drops[..., i]) + np.vdot(modes[..., i], near_drops[..., i])).real)
        for i in range(currents.shape[2])
    ]
