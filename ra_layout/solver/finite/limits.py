"""What the whole-antenna solver takes on, known from the design alone, so that a refusal comes at once."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import psutil

from ra_layout.design import Design
from ra_layout.design.feed import has_horn_body
from ra_layout.element.parts import Patch
from ra_layout.errors import InputError
from ra_layout.feed.horn import design_horn
from ra_layout.feed.placed_horns import design_horns
from ra_layout.layout.lattice import cell_centres
from ra_layout.solver.family import Family
from ra_layout.solver.finite.edge_inverse import slot_bytes
from ra_layout.solver.finite.kernels import resolving_nodes
from ra_layout.solver.finite.model import edge_grid_for, horn_step_mm
from ra_layout.solver.finite.moments import LOCAL_NODES
from ra_layout.solver.finite.places import Places
from ra_layout.solver.finite.poses import poses_of
from ra_layout.solver.finite.stack_currents import levels
from ra_layout.solver.finite.stack_sheets import slabs_of
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.solver.horn.body import PORT_CUTOFFS
from ra_layout.solver.horn.mesh import horn_quads
from ra_layout.solver.iterative.krylov import search_bytes
from ra_layout.solver.iterative.skeletons import allowed_bytes
from ra_layout.units import LIGHT_MM_GHZ, wavenumber

MAX_SOLVED_CELLS = 120_000
MIN_PITCH = 0.02
MAX_PITCH = 1.2
"""In wavelengths."""
MAX_HORN_QUADS = 12_000
"""Of each horn."""
MAX_POSES = 8_000
"""Of an element's tables."""
_FUNCTIONS = {"draft": 24, "normal": 32, "fine": 44}
"""On a sheet, for one size and two mirror planes."""
_MORE_FUNCTIONS = 0.3
"""As a share of those: for each further variable of the shape, and for copper without the mirror planes."""
_MODES_PER_FUNCTION = 4
_LEAST_FAR_MODES = 24
_FAR_MODES_PER_WAVELENGTH = 24
"""For a sheet, by the stencil's longer side."""
_TABULATING_COPIES = 5
"""Of the tables, with all that is needed to choose the pivots."""
_MESH_BYTES = 3e8
"""For the rooftops' own matrices, while the tables are worked out."""
_PROGRAM_BYTES = 3e8
_CASE_BYTES_PER_NODE = 350
"""Of the board's grid and each sheet, for each channel after the first."""
_WORKING_COPIES = 12
"""Of a channel's unknowns, while a step is under way."""


@dataclass(frozen=True)
class ArraySizes:
    """The sizes of a design's arrays, on the high side, before anything is solved."""

    family: Family
    places: int
    """Of the lattice's rectangle that holds the cells."""

    @property
    def sheets(self) -> int:
        return len(self.family.cell.sheets)

    @property
    def functions(self) -> int:
        """Of a cell."""
        shapes = poses_of(self.family).shapes.points.shape[1]
        more = max(shapes - 1, 0) + (not self.family.cell.is_mirrored)
        return int(_FUNCTIONS[self.family.accuracy] * self.sheets * (1 + _MORE_FUNCTIONS * more))

    @property
    def poses(self) -> int:
        return poses_of(self.family).count

    @property
    def modes(self) -> int:
        return self.functions * min(_MODES_PER_FUNCTION, self.poses)

    @property
    def far_modes(self) -> int:
        stencil = stencil_of(self.family)
        wavelengths = (stencil.counts * stencil.steps_mm).max() * self.family.band_ghz[1] / LIGHT_MM_GHZ
        return int((_LEAST_FAR_MODES + _FAR_MODES_PER_WAVELENGTH * wavelengths) * np.sqrt(self.sheets))

    @property
    def stencil_nodes(self) -> int:
        return int(stencil_of(self.family).counts.prod())

    @property
    def local_moments(self) -> int:
        """Of a function."""
        return int(3 * (stencil_of(self.family).counts + LOCAL_NODES).prod())

    @property
    def spectrum_entries(self) -> int:
        """Of the far modes over the lattice, padded to twice its size each way."""
        return 4 * self.places * self.far_modes

    @property
    def spectrum_bytes(self) -> int:
        """Reciprocity gives the other half."""
        return 4 * self.spectrum_entries * self.far_modes

    @property
    def matrix_bytes_per_cell(self) -> int:
        """D and its inverse, U, and the poses' weights."""
        return 16 * self.functions**2 + 4 * self.functions * self.modes + 4 * self.poses

    @property
    def table_bytes(self) -> int:
        by_pose = self.local_moments + 2 * self.stencil_nodes + self.modes
        by_shape = 3 * resolving_nodes(self.family).count + 6 * self.functions
        return 4 * self.functions * (self.poses * by_pose + len(poses_of(self.family).shapes.points) * by_shape)


def forecast_of(design: Design, band_ghz: tuple[float, float]) -> ArraySizes:
    """Over the design's whole ranges, since the values are not yet chosen."""
    family = Family(design.etched_cell, design.variables, band_ghz, design.solver.accuracy)
    return ArraySizes(family, int(Places.of(design.lattice, *cell_centres(design.aperture)).extent.prod()))


def memory_bytes(design: Design, band_ghz: tuple[float, float]) -> float:
    """For one frequency, on the high side, with all the band's channels and every channel's horn.

    benchmarks/full_wave.py measures the true figure beside it.
    """
    driven = [one for one in design.channel_designs if band_ghz[0] <= one.frequency_ghz <= band_ghz[1]] or [design]
    quads_by_horn = _horn_quads(design, band_ghz)
    forecast = forecast_of(design, band_ghz)
    pitches_mm = design.lattice.pitches_mm
    k0 = wavenumber(band_ghz[1])
    cells = cell_centres(design.aperture)[0].size
    nodes = np.prod((design.aperture.extent_mm + 3 * pitches_mm) / stencil_of(forecast.family).steps_mm)
    unknowns = cells * forecast.functions

    solving = cells * forecast.matrix_bytes_per_cell + forecast.spectrum_bytes + allowed_bytes(cells)
    more_waves = len(driven) * max(len(quads_by_horn), 1) - 1
    for_more_waves = _CASE_BYTES_PER_NODE * nodes * forecast.sheets * more_waves
    solving += 300 * nodes * forecast.sheets + for_more_waves
    outline_mm = Patch(*design.aperture.extent_mm + pitches_mm).loops[0]
    if edge_grid := edge_grid_for(outline_mm, [one.feed_position_mm for one in driven], forecast.family):
        slabs = len(slabs_of(design.cell.stack, k0))
        solving += 64 * edge_grid.covered.size * ((3 + 3 * slabs) ** 2 + 15 + (2 + 2 * slabs) * more_waves)
        solving += 4 * unknowns * forecast.local_moments + slot_bytes(edge_grid)
        unknowns += edge_grid.covered.size * (2 + 3 * slabs)
    if quads_by_horn:
        # The horns' own matrices are filled one at a time. Each of the others keeps only its factors and its link.
        *smaller, largest = sorted(quads_by_horn)
        solving += 25 * largest * (largest + 4000) + sum(8 * quads * (quads + 4000) for quads in smaller)
        solving += 8 * cells * forecast.functions * forecast.stencil_nodes
        # Each pair has a dense matrix, with two functions to a quad; and each sees the board as the other lights it.
        solving += 64 * nodes * (len(quads_by_horn) + len(driven) - 2) * len(quads_by_horn)
        solving += sum(8 * 2 * first * 2 * second for first, second in combinations(quads_by_horn, 2))
        unknowns += 2 * sum(quads_by_horn)
    solving += search_bytes(unknowns, len(driven)) + 8 * _WORKING_COPIES * unknowns * (len(driven) - 1)

    stack_levels = levels(design.cell.stack, k0, np.zeros(1)).z_mm.size
    far_zone = nodes * forecast.sheets * (700 + 60 * stack_levels) + for_more_waves
    # A table of cells may use so little of the design's ranges that its tables stay within the limit.
    tables = forecast.table_bytes * min(1.0, MAX_POSES / forecast.poses)
    return float(_PROGRAM_BYTES + 2 * tables + max(solving, far_zone))


def frequencies_at_once(design: Design, band_ghz: tuple[float, float]) -> int:
    """As many as this machine's free memory holds. Refuses a problem of which it holds none."""
    needed = memory_bytes(design, band_ghz)
    free = psutil.virtual_memory().available
    if needed > free:
        raise InputError(
            f"aperture: a full-wave solve needs about {needed / 1e9:.1f} GB for each frequency, and {free / 1e9:.1f} "
            'GB are free. Close other programs, set solver.accuracy = "draft", or use --scheduler.'
        )
    return int(free // needed)


def refuse_large_tables(family: Family) -> None:
    """Past the limit, or past the memory that is free for working them out."""
    forecast = ArraySizes(family, places=0)
    names = ", ".join(variable.name for variable in family.variables if variable.span)
    remedy = 'Fix one of them, narrow the range of an angle, or set solver.accuracy = "draft".'
    if forecast.poses > MAX_POSES:
        raise InputError(
            f"element.variables: a full-wave solve over {names} would tabulate the element at {forecast.poses:,} sets "
            f"of values, and the limit is {MAX_POSES:,}. {remedy}"
        )
    needed = _PROGRAM_BYTES + _MESH_BYTES + _TABULATING_COPIES * forecast.table_bytes
    if needed > (free := psutil.virtual_memory().available):
        raise InputError(
            f"element.variables: tabulating the element over {names} needs about {needed / 1e9:.1f} GB, and "
            f"{free / 1e9:.1f} GB are free. {remedy}"
        )


def refuse_past_limits(design: Design, band_ghz: tuple[float, float]) -> None:
    """For the channel that the design is seen from, driven across this band."""
    low_ghz, high_ghz = band_ghz
    cells = cell_centres(design.aperture)[0].size
    if cells > MAX_SOLVED_CELLS:
        raise InputError(
            f"aperture: has {cells:,} cells, and the full-wave solver's limit is {MAX_SOLVED_CELLS:,}. It would need "
            f"about {memory_bytes(design, band_ghz) / 1e9:.0f} GB for each frequency. Use the analytic pattern."
        )
    least = design.lattice.pitches_mm.min() * low_ghz / LIGHT_MM_GHZ
    most = design.lattice.pitches_mm.max() * high_ghz / LIGHT_MM_GHZ
    if least < MIN_PITCH or most > MAX_PITCH:
        at_ghz, wavelengths = (high_ghz, most) if most > MAX_PITCH else (low_ghz, least)
        raise InputError(
            f"aperture.pitch_mm: is {wavelengths:.3g} wavelengths at {at_ghz:g} GHz, and the full-wave solver takes "
            f"{MIN_PITCH:g} to {MAX_PITCH:g}. Check the pitch and the frequencies."
        )
    if design.pattern.method != "table":  # whose values, once they are read, may span much less than the ranges
        refuse_large_tables(forecast_of(design, band_ghz).family)
    if has_horn_body(design):
        _refuse_port(design, band_ghz)
    if (quads := max(_horn_quads(design, band_ghz), default=0)) > MAX_HORN_QUADS:
        whose = f"at {high_ghz:g} GHz the walls of a horn take" if design.channel_label else "its walls take"
        raise InputError(
            f"feed.horn: {whose} {quads:,} mesh cells, and the limit is {MAX_HORN_QUADS:,}. Shorten it, or "
            'give its pattern with model = "file".'
        )


def _refuse_port(design: Design, band_ghz: tuple[float, float]) -> None:
    low_ghz, high_ghz = band_ghz
    least_ghz, most_ghz = (ratio * design_horn(design).cutoff_ghz for ratio in PORT_CUTOFFS)
    if low_ghz < least_ghz or high_ghz > most_ghz:
        raise InputError(
            f"feed.horn.waveguide_mm: the port of this guide holds from {least_ghz:.3g} to {most_ghz:.3g} GHz, not "
            f"from {low_ghz:g} to {high_ghz:g}. Change the guide or the band."
        )


def _horn_quads(design: Design, band_ghz: tuple[float, float]) -> list[int]:
    """Of each horn with a body. Those of other bands are meshed for this one too."""
    step_mm = horn_step_mm(band_ghz, design.solver.accuracy)
    return [len(horn_quads(placed.horn, step_mm)) for placed in design_horns(design) if placed.has_body]
