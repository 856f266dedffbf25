"""Curve files, format 1: `#` lines on where the data came from, then one row a sample.

The first columns are the element's variables, each titled by its name.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from ra_layout.element.curve import Curve
from ra_layout.element.curve_source import NOT_MIRRORED
from ra_layout.solver.periodic.request import MAX_SAMPLES

_THINNED = "Only the first angle is kept, as all of them would be too many rows to read back."


def write_curve(curve: Curve, path: Path) -> None:
    if len(curve.axes) > 1 and curve.phase_deg[:, :, 0].size > MAX_SAMPLES:
        curve = _at_first_angle(curve)
    notes = ["ra-layout curve, format 1", *curve.source]
    if not curve.is_mirrored:
        notes.append(NOT_MIRRORED)
    if curve.cell is not None:
        notes.append("cell: " + json.dumps(curve.cell, sort_keys=True).replace('"', "'"))  # quotes trip CSV readers
    theta, phi, polarization, frequency, *places = np.indices(curve.phase_deg.shape).reshape(curve.phase_deg.ndim, -1)
    columns = {name: ("%.10g", axis[place]) for (name, axis), place in zip(curve.axes.items(), places, strict=True)}
    columns |= {
        "frequency_ghz": ("%.10g", curve.frequencies_ghz[frequency]),
        "phase_deg": ("%.4f", curve.phase_deg.round(4) + 0.0),
        "magnitude": ("%.6f", curve.magnitude),
    }
    if curve.polarizations != ("",) or curve.theta_deg.any() or curve.phi_deg.any():
        columns["theta_deg"] = ("%.10g", curve.theta_deg[theta])
        columns["phi_deg"] = ("%.10g", curve.phi_deg[phi])
        columns["polarization"] = ("%s", np.array(curve.polarizations)[polarization])
    if curve.cross is not None:
        magnitude = np.abs(curve.cross).round(5)
        # The phase of a term that symmetry cancels is rounding noise.
        phase_deg = np.where(magnitude > 0, np.degrees(np.angle(curve.cross)).round(2) + 0.0, 0.0)
        columns["cross_phase_deg"] = ("%g", phase_deg)
        columns["cross_magnitude"] = ("%g", magnitude)
    row = ",".join(form for form, _ in columns.values()) + "\n"
    rows = zip(*(values.ravel().tolist() for _, values in columns.values()), strict=True)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"# {_one_cell(note)}\n" for note in notes)
        file.write(",".join(columns) + "\n")
        file.writelines(row % values for values in rows)


def _at_first_angle(curve: Curve) -> Curve:
    first = (slice(1), slice(1))
    return replace(
        curve,
        theta_deg=curve.theta_deg[:1],
        phi_deg=curve.phi_deg[:1],
        phase_deg=curve.phase_deg[first],
        magnitude=curve.magnitude[first],
        cross=None if curve.cross is None else curve.cross[first],
        source=(*curve.source, _THINNED),
    )


def _one_cell(note: str) -> str:
    """A note on one line. Any cell that a spreadsheet splits off starts with a space, so is no formula."""
    return " ".join(note.replace(",", ", ").replace(";", ", ").replace('"', "'").split())
