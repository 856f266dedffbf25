"""The default element's curve, which comes with the package."""

import json
from functools import cache
from importlib import resources

import numpy as np

from ra_layout.element.curve import Curve, with_stated_errors
from ra_layout.element.variables import SIZE

BUNDLED = "hex_rings_12mm.csv"
_POLARIZATIONS = ("TE", "TM")
_AXES = ("theta_deg", "phi_deg", "polarization", "frequency_ghz", SIZE)
"""In the order of a curve's arrays, which is also that of the file's rows."""
_CELL_MARK = "cell: "


@cache
def bundled_curve() -> Curve:
    """The file is known to hold a whole grid in order, so it needs none of the care that a user's file gets.

    That care would take longer than laying out a small antenna. A test holds this to `read_curve`, to the last bit.
    """
    lines = (resources.files("element_data") / BUNDLED).read_text("utf-8").splitlines()
    title_row = next(index for index, line in enumerate(lines) if not line.startswith("#"))
    _format, *notes, cell = (line.removeprefix("# ") for line in lines[:title_row])
    kinds = [(title, "U2" if title == "polarization" else "f8") for title in lines[title_row].split(",")]
    rows = np.loadtxt(lines[title_row + 1 :], kinds, delimiter=",")
    axes = {title: np.unique(rows[title]) for title in _AXES}
    grid = rows.reshape([axis.size for axis in axes.values()])
    curve = Curve(
        axes={SIZE: axes[SIZE]},
        frequencies_ghz=axes["frequency_ghz"],
        phase_deg=grid["phase_deg"].copy(),
        magnitude=grid["magnitude"].copy(),
        theta_deg=axes["theta_deg"],
        phi_deg=axes["phi_deg"],
        polarizations=_POLARIZATIONS,
        cross=grid["cross_magnitude"] * np.exp(1j * np.radians(grid["cross_phase_deg"])),
        cell=json.loads(cell.removeprefix(_CELL_MARK).replace("'", '"')),
        source=tuple(notes),
    )
    return with_stated_errors(curve)
