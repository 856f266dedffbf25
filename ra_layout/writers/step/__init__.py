"""`antenna.step`, for HFSS, Feko, COMSOL and mechanical CAD. OpenCASCADE writes it, and is imported only for that."""

from importlib import import_module
from pathlib import Path

from ra_layout.design import Design
from ra_layout.element.variables import SIZE, typical
from ra_layout.errors import InputError, is_out_of_memory, library_fault
from ra_layout.layout.lattice import cell_centres
from ra_layout.layout.model import Layout
from ra_layout.solids.antenna import antenna_model
from ra_layout.solids.bodies import curve_lengths_mm
from ra_layout.solids.cell import loops_of

MAX_PLACEMENTS = 20_000
"""Cells times sheets of copper."""
MAX_MEGABYTES = 200
"""Of a file whose cells may all differ. Writing it takes some ten times that in memory."""
# Measured on OpenCASCADE's files.
_KILOBYTES_A_SHEET = 2.3
_KILOBYTES_A_PIECE = 2.1
_KILOBYTES_AN_EDGE = {"sheet": 0.35, "thick": 1.45}


def most_cells(design: Design) -> int:
    """One size has so few values that its elements, each stored once, take little room. Other cells may all differ."""
    by_placements = MAX_PLACEMENTS // len(design.cell.sheets)
    if design.cell.names == (SIZE,):
        return by_placements
    parts = design.cell.parts(typical(design.variables))
    edges = sum(curve_lengths_mm(loop).size for part in parts for loop in loops_of(part))
    kilobytes = _KILOBYTES_A_PIECE * len(parts) + _KILOBYTES_AN_EDGE[design.cst.copper] * edges
    kilobytes += _KILOBYTES_A_SHEET * len(design.cell.sheets)
    return min(by_placements, int(round(1e3 * MAX_MEGABYTES / kilobytes, -2)))


def admit_step_file(design: Design) -> None:
    """Refuse, before any long work, a file that is too large or that cannot be written here."""
    cells = cell_centres(design.aperture)[0].size
    limit = most_cells(design)
    if cells > limit:
        raise InputError(
            f"aperture: has {cells:,} cells, and the limit for a STEP file of this element is "
            f"{limit:,}. Leave step out of --formats, and import layout.gds or layout_em.dxf."
        )
    try:
        import_module("OCP")
    except ImportError as error:
        if is_out_of_memory(error):
            raise
        if error.name == "OCP" and isinstance(error, ModuleNotFoundError):
            raise InputError(
                'formats: step needs OpenCASCADE. In the project\'s folder, run: pip install ".[step]"'
            ) from None
        raise InputError(f"{library_fault('OCP', error)} Or leave step out of --formats.") from None


def write_step(layout: Layout, path: Path) -> None:
    from ra_layout.writers.step.assembly import step_bytes

    path.write_bytes(step_bytes(antenna_model(layout), layout.design.name))
