"""Palace, through `ra-layout cell`, against our solver and the reference cells: three tables and a picture.

It takes over an hour on two cores, and needs the extra `palace`. `studies/stacks.py` says what the reference is.
"""

import shutil
import tempfile
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from ra_layout import Curve, load_curve, load_design, simulate_cell
from ra_layout.cli import main as command
from ra_layout.units import Complexes, wrap_deg
from studies import palace_families
from studies.pages import DOCS, put_table
from studies.stacks import ROWS, on_x_and_y

HEX_SIZES_MM = (3.0, 3.75, 4.5, 5.25)
DESIGNS = {
    "A covered patch": """
        aperture = { pitch_mm = 13 }
        element = { kind = "square-patch" }
        cover = [{ thickness_mm = 0.508, permittivity = 3.55 }]
        layers = [{ thickness_mm = 1.524, permittivity = 3.55 }]""",
    "A rectangle": """
        aperture = { pitch_mm = 13 }
        element.kind = "custom"
        element.size_range_mm = [4, 10]
        element.parts = [{ shape = "rectangle", x_mm = { offset = 1, slope = 1 }, y_mm = 9.2 }]
        layers = [{ thickness_mm = 1.575, permittivity = 2.2 }]""",
    "Stacked patches": """
        aperture = { pitch_mm = 14 }
        element = { kind = "stacked-patches" }
        layers = [{ thickness_mm = 3, permittivity = 1.05 }, { thickness_mm = 3, permittivity = 1.05 }]""",
    "Two circular rings": """
        element = { kind = "double-ring" }
        layers = [{ thickness_mm = 1.524, permittivity = 3.55 }, { thickness_mm = 1.524, permittivity = 1 }]""",
}
_RING_SIZES_MM = (4.25, 5.0)
"""Rings take Palace long, so only these of their sizes are solved."""


def by_palace(design: str, sizes_mm: Sequence[float], wave: Sequence[float], output: Path) -> Curve:
    """The wave is its frequency, theta and phi."""
    flags = [f"--{name}={value:g}" for name, value in zip(("frequencies", "theta", "phi"), wave, strict=True)]
    sizes = ",".join(map(str, sizes_mm))
    if command(["cell", design, "--solver", "palace", "--sizes", sizes, *flags, "-o", str(output)]):
        raise SystemExit(1)
    return load_curve(output)


def matrices(curve: Curve, plane: int = 0) -> Complexes:
    """[size, reflected, incident], TE first, at the first frequency and theta, and in the plane of this index."""
    assert curve.cross is not None
    te, tm = (curve.magnitude * np.exp(1j * np.radians(curve.phase_deg)))[0, plane, :, 0]
    from_te, from_tm = curve.cross[0, plane, :, 0]
    return np.moveaxis(np.array([[te, from_tm], [from_te, tm]]), -1, 0)


def hex_rings(folder: Path) -> None:
    palace = by_palace("dual-beam", HEX_SIZES_MM, (9, 0, 0), folder / "hex.csv")
    ours = simulate_cell(load_design("dual-beam"), HEX_SIZES_MM, [9])
    rows = []
    for index, size_mm in enumerate(HEX_SIZES_MM):
        row = [f"{size_mm:g}"]
        for polarization in (0, 1):
            theirs_deg, ours_deg = (curve.phase_deg[0, 0, polarization, 0, index] for curve in (palace, ours))
            row += [f"{wrap_deg(theirs_deg):.1f}", f"{wrap_deg(ours_deg):.1f}", f"{ours_deg - theirs_deg:+.1f}"]
        rows.append([*row, f"{np.abs(palace.magnitude - ours.magnitude)[..., index].max():.4f}"])
    titles = ["Lr, mm", "Palace, y", "Ours", "Difference", "Palace, x", "Ours", "Difference", "Magnitudes differ by"]
    put_table("validation.md", "palace-hex-rings", titles, rows)
    shutil.copy(folder / "hex.png", DOCS / "img/palace.png")


def against_reference(name: str, folder: Path) -> list[str]:
    design = folder / "design.toml"
    design.write_text("frequency_ghz = 10" + DESIGNS[name], "utf-8")
    differences = []
    wanted = [row for row in ROWS[name] if name != "Two circular rings" or row[0] in _RING_SIZES_MM]
    for wave, of_wave in groupby(wanted, key=lambda row: row[1:4]):
        rows = np.array(list(of_wave))
        solved = matrices(by_palace(str(design), rows[:, 0].tolist(), wave, folder / "curve.csv"))
        reference = rows[:, 4:].copy().view(complex).reshape(-1, 2, 2)
        differences += np.abs(on_x_and_y(solved, *wave[1:]) - reference).max(axis=(1, 2)).tolist()
    return [name, f"{len(differences)}", f"{np.median(differences):.3f}", f"{max(differences):.3f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        hex_rings(Path(scratch))
        rows = [against_reference(name, Path(scratch)) for name in DESIGNS]
    put_table("validation.md", "palace-cells", ["Cell", "Samples", "Median difference", "Largest"], rows)
    palace_families.main()


if __name__ == "__main__":
    main()
