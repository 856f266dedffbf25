"""What several variables cost: 2,000 rectangles that all differ, against their twin of squares.

Each figure is of a whole command from an empty cache.
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import from_empty_cache, machine

_BOARD = """
[aperture]
diameter_mm = 606
[feed]
position_mm = [-130, 37, 420]
[pattern]
{method}
beams_deg = [[17, 12]]
[element]
kind = "{kind}"
"""


def write_all_different(elements: Path, table: Path) -> None:
    """The same cells, each moved up to 0.1 % towards the mean, since those at a range's end are otherwise alike."""
    cells = np.genfromtxt(elements, delimiter=",", names=True)
    names = [name for name in cells.dtype.names or () if name.startswith("size")]
    sizes_mm = np.column_stack([cells[name] for name in names])
    sizes_mm += (sizes_mm.mean(axis=0) - sizes_mm) * np.linspace(0, 1e-3, cells.size)[:, None]
    rows = np.column_stack([cells["x_mm"], cells["y_mm"], sizes_mm])
    np.savetxt(table, rows, "%.9f", ",", header=",".join(["x_mm", "y_mm", *names]), comments="")
    print(f"{len(np.unique(sizes_mm.round(9), axis=0)):,} different cells of {cells.size:,}")


def twins(scratch: Path) -> None:
    costs = []
    for kind in ("square-patch", "rectangle"):
        sized = scratch / f"{kind}.toml"
        listed = scratch / f"{kind}-table.toml"
        sized.write_text(_BOARD.format(kind=kind, method='method = "single"'), "ascii")
        listed.write_text(_BOARD.format(kind=kind, method=f'method = "table"\nfile = "{kind}.csv"'), "ascii")
        building = from_empty_cache(["build", sized, "-o", scratch / kind])
        write_all_different(scratch / kind / "elements.csv", scratch / f"{kind}.csv")
        from_table = from_empty_cache(["build", listed, "-o", scratch / f"{kind}-table"])
        solving = from_empty_cache(["simulate", listed, "--frequencies", "9", "-o", scratch / f"{kind}-solved"])
        costs.append((building, from_table, solving))
    for work, one, two in zip(("build", "build, all different", "simulate, all different"), *costs, strict=True):
        print(f"{work:24}{one.seconds:6.1f} s, then {two.seconds:6.1f} s and {two.megabytes:5.0f} MB", end=": ")
        print(f"{two.seconds / one.seconds:.2f} times")


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        twins(Path(scratch))


if __name__ == "__main__":
    main()
