"""Curve files, format 1: `#` lines on where the data came from, then one row a sample.

The first columns are the element's variables, each titled by its name.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ra_layout.element.curve import Curve
from ra_layout.element.curve_source import NOT_MIRRORED
from ra_layout.solver.periodic.request import MAX_SAMPLES
from ra_layout.writers.tables.rows import TextColumn, text_rows

_THINNED = "Only the first angle is kept, as all of them would be too many rows to read back."


@dataclass(frozen=True)
class _Decimals:
    phase: int
    magnitude: int
    cross_phase: int
    cross_magnitude: int


_USUAL = _Decimals(phase=4, magnitude=6, cross_phase=2, cross_magnitude=5)
_PRECISE = _Decimals(phase=6, magnitude=8, cross_phase=6, cross_magnitude=8)


def write_curve(curve: Curve, path: Path, is_precise: bool = False) -> None:
    """Cells that are chosen from the whole matrix need a precise file to come out the same from it.

    Many values serve such a cell almost equally, so that a change of 1e-4 in a cross term moves some by a grid step.
    """
    decimals = _PRECISE if is_precise else _USUAL
    notes = ["ra-layout curve, format 1", *curve.source]
    shape = curve.phase_deg.shape
    if len(curve.axes) > 1 and curve.phase_deg[:, :, 0].size > MAX_SAMPLES:
        notes.append(_THINNED)
        shape = (1, 1, *shape[2:])
    if not curve.is_mirrored:
        notes.append(NOT_MIRRORED)
    if curve.cell is not None:
        notes.append("cell: " + json.dumps(curve.cell, sort_keys=True).replace('"', "'"))  # quotes trip CSV readers
    theta, phi, polarization, frequency, *places = np.indices(shape).reshape(len(shape), -1)
    columns = {name: ("%.10g", axis[place]) for (name, axis), place in zip(curve.axes.items(), places, strict=True)}
    columns |= {
        "frequency_ghz": ("%.10g", curve.frequencies_ghz[frequency]),
        "phase_deg": (f"%.{decimals.phase}f", curve.phase_deg.round(decimals.phase) + 0.0),
        "magnitude": (f"%.{decimals.magnitude}f", curve.magnitude),
    }
    if curve.polarizations != ("",) or curve.theta_deg.any() or curve.phi_deg.any():
        columns["theta_deg"] = ("%.10g", curve.theta_deg[theta])
        columns["phi_deg"] = ("%.10g", curve.phi_deg[phi])
        columns["polarization"] = ("%s", np.array(curve.polarizations)[polarization])
    if curve.cross is not None:
        magnitude = np.abs(curve.cross).round(decimals.cross_magnitude)
        # The phase of a term that symmetry cancels is rounding noise.
        phase_deg = np.where(magnitude > 0, np.degrees(np.angle(curve.cross)).round(decimals.cross_phase) + 0.0, 0.0)
        columns["cross_phase_deg"] = ("%.9g", phase_deg)
        columns["cross_magnitude"] = ("%.9g", magnitude)
    # The angles are the slowest axes, so the first angle's rows come first.
    rows = text_rows([TextColumn(values.ravel()[: theta.size], form) for form, values in columns.values()])
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"# {_one_cell(note)}\n" for note in notes)
        file.write(",".join(columns) + "\n")
        file.writelines(rows)


def _one_cell(note: str) -> str:
    """A note on one line. Any cell that a spreadsheet splits off starts with a space, so is no formula."""
    return " ".join(note.replace(",", ", ").replace(";", ", ").replace('"', "'").split())
