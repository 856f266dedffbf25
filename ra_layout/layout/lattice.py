"""Which lattice points hold a cell."""

from functools import lru_cache

import numpy as np

from ra_layout.design import Aperture
from ra_layout.errors import InputError
from ra_layout.units import Floats

MAX_CELLS = 250_000
MAX_CELLS_ACROSS = 2_000


@lru_cache(maxsize=2)
def cell_centres(aperture: Aperture) -> tuple[Floats, Floats]:
    """Centres inside the aperture, row by row from -y. The arrays are shared, and cannot be written to."""
    lattice = aperture.cell_lattice
    half_x, half_y = np.divide(aperture.extent_mm, 2)
    key = "aperture.diameter_mm" if aperture.shape == "circle" else "aperture.size_mm"
    remedy = "Make the aperture smaller or the pitch larger; both are in mm."
    if (aperture.extent_mm / lattice.pitches_mm).max() > MAX_CELLS_ACROSS:
        raise InputError(
            f"{key}: is past the limit of {MAX_CELLS:,} cells in all and {MAX_CELLS_ACROSS:,} across. {remedy}"
        )
    most_columns, most_rows = (np.array([half_x, half_y]) / lattice.steps_mm).astype(int) + 2
    rows, columns = np.mgrid[-most_rows : most_rows + 1, -most_columns : most_columns + 1]
    x, y = (
        (count + offset_mm / step_mm) * step_mm
        for count, offset_mm, step_mm in zip((columns, rows), aperture.offset_mm, lattice.steps_mm, strict=True)
    )
    if aperture.shape == "rectangle":
        # Strictly inside, so that a side of n pitches never holds n + 1 cells.
        inside = (np.abs(x) < half_x - 1e-9) & (np.abs(y) < half_y - 1e-9)
    else:
        inside = (x / half_x) ** 2 + (y / half_y) ** 2 <= 1 + 1e-12
    inside &= lattice.holds(columns, rows)
    count = int(inside.sum())
    if count > MAX_CELLS:
        raise InputError(f"{key}: gives {count:,} cells, and the limit is {MAX_CELLS:,}. {remedy}")
    if count == 0:
        raise InputError(
            f"{key}: no cell fits at a pitch of {lattice.describe()}. Make the aperture larger; it is in mm."
        )
    centres_mm = np.stack([x[inside], y[inside]])
    centres_mm.flags.writeable = False
    return centres_mm[0], centres_mm[1]
