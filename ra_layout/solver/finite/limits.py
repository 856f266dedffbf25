"""What the whole-antenna solver takes on, known from the design alone, so that a refusal comes at once."""

import numpy as np
import psutil

from ra_layout.design import Design
from ra_layout.element.parts import Patch
from ra_layout.errors import InputError
from ra_layout.feed.horn import design_horn
from ra_layout.layout.lattice import cell_centres
from ra_layout.solver.family import Family
from ra_layout.solver.finite.model import edge_grid_for, horn_step_mm, nodes_per_pitch
from ra_layout.solver.finite.stack_currents import levels
from ra_layout.solver.finite.stack_sheets import slabs_of
from ra_layout.solver.horn.mesh import horn_quads
from ra_layout.solver.iterative.krylov import search_bytes
from ra_layout.solver.iterative.skeletons import allowed_bytes
from ra_layout.units import LIGHT_MM_GHZ, wavenumber

MAX_SOLVED_CELLS = 50_000
MAX_PITCH = 1.2
"""In wavelengths."""
MAX_HORN_QUADS = 12_000
_FUNCTIONS = {"draft": 18, "normal": 24, "fine": 32}


def functions_of(design: Design) -> int:
    """About how many basis functions a cell takes."""
    return _FUNCTIONS[design.solver.accuracy] * len(design.cell.sheets)


def memory_bytes(design: Design, band_ghz: tuple[float, float]) -> float:
    """For one frequency, on the high side. benchmarks/full_wave.py measures the true figure beside it."""
    family = _unsized(design, band_ghz)
    cells, functions = cell_centres(design.aperture)[0].size, functions_of(design)
    pitches = np.divide(design.aperture.extent_mm, design.aperture.pitch_mm) + 3
    nodes = np.prod(pitches * nodes_per_pitch(family))
    sheets = levels(design.cell.stack, wavenumber(band_ghz[1]), np.zeros(1)).z_mm.size
    copper = len(design.cell.sheets)
    unknowns = cells * functions
    solving = 72 * unknowns * functions + 400 * nodes * copper**2 + allowed_bytes(cells)
    if edge := edge_grid_for(
        Patch(*(pitches - 2) * design.aperture.pitch_mm).loops[0], design.feed_position_mm, family
    ):
        slabs = len(slabs_of(design.cell.stack, wavenumber(band_ghz[1])))
        unknowns += edge.covered.size * (2 + 3 * slabs)
        solving += 64 * edge.covered.size * ((3 + 3 * slabs) ** 2 + 15)
    quads = _horn_quads(design, band_ghz) if design.feed.has_body else 0
    solving += search_bytes(unknowns + 2 * quads, 1)
    horn = 250 * quads * (quads / 3 + 1000)
    return float(3e8 + max(solving + horn, nodes * copper * (700 + 60 * sheets)))


def frequencies_at_once(design: Design, band_ghz: tuple[float, float]) -> int:
    """As many as this machine's free memory holds. Refuses a problem of which it holds none."""
    needed, free = memory_bytes(design, band_ghz), psutil.virtual_memory().available
    if needed > free:
        raise InputError(
            f"aperture: a full-wave solve needs about {needed / 1e9:.1f} GB for each frequency, and {free / 1e9:.1f} "
            'GB are free. Close other programs, set solver.accuracy = "draft", or use --scheduler.'
        )
    return int(free // needed)


def refuse_past_limits(design: Design, band_ghz: tuple[float, float]) -> None:
    (low_ghz, high_ghz), cells = band_ghz, cell_centres(design.aperture)[0].size
    if cells > MAX_SOLVED_CELLS:
        raise InputError(
            f"aperture: has {cells:,} cells, and the full-wave solver's limit is {MAX_SOLVED_CELLS:,}. It would need "
            f"about {memory_bytes(design, band_ghz) / 1e9:.0f} GB for each frequency. Use the analytic pattern."
        )
    least, most = (design.aperture.pitch_mm * f / LIGHT_MM_GHZ for f in band_ghz)
    if least < 0.02 or most > MAX_PITCH:
        at_ghz, wavelengths = (high_ghz, most) if most > MAX_PITCH else (low_ghz, least)
        raise InputError(
            f"aperture.pitch_mm: is {wavelengths:.3g} wavelengths at {at_ghz:g} GHz, and the full-wave solver takes "
            f"0.02 to {MAX_PITCH:g}. Check the pitch and the frequencies."
        )
    if design.feed.has_body:
        cutoff_ghz = design_horn(design).cutoff_ghz
        if low_ghz < 1.02 * cutoff_ghz or high_ghz > 2.8 * cutoff_ghz:
            raise InputError(
                f"feed.horn.waveguide_mm: the port of this guide holds from {1.02 * cutoff_ghz:.3g} to "
                f"{2.8 * cutoff_ghz:.3g} GHz, not from {low_ghz:g} to {high_ghz:g}. Change the guide or the band."
            )
        if (quads := _horn_quads(design, band_ghz)) > MAX_HORN_QUADS:
            raise InputError(
                f"feed.horn: its walls take {quads:,} mesh cells, and the limit is {MAX_HORN_QUADS:,}. Shorten it, or "
                'give its pattern with model = "file".'
            )


def _horn_quads(design: Design, band_ghz: tuple[float, float]) -> int:
    return len(horn_quads(design_horn(design), horn_step_mm(_unsized(design, band_ghz))))


def _unsized(design: Design, band_ghz: tuple[float, float]) -> Family:
    """The grids and the horn's mesh do not depend on the sizes, which are not yet chosen."""
    return Family(design.etched_cell, design.variables, band_ghz, design.solver.accuracy)
