"""What several variables cost: 2,000 rectangles that all differ, against their twin of squares.

Each figure is of a whole command from an empty cache. Given the folder of another checkout, it times released designs
there and here instead, in turn.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import Cost, machine, run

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
_RELEASED = (
    ("build", "dual-beam"),
    ("build", "stacked-patches"),
    ("build", "dish"),
    ("simulate", "dual-beam", "--frequencies", "9"),
    ("simulate", "dual-beam", "--frequencies", "8.5:11:0.25"),
)
_REPEATS = 2


def from_empty_cache(checkout: Path, folder: Path, *words: object) -> Cost:
    """The outputs go to this folder."""
    with tempfile.TemporaryDirectory() as cache:
        # With -P the working folder is not searched, so the checkout alone gives the package.
        command = [sys.executable, "-P", "-m", "ra_layout", *words, "-o", folder]
        return run(command, RA_LAYOUT_CACHE=cache, PYTHONPATH=str(checkout))


def write_all_different(elements: Path, table: Path) -> None:
    """The same cells, each moved up to 0.1 % towards the mean, since those at a range's end are otherwise alike."""
    cells = np.genfromtxt(elements, delimiter=",", names=True)
    names = [name for name in cells.dtype.names or () if name.startswith("size")]
    sizes_mm = np.column_stack([cells[name] for name in names])
    sizes_mm += (sizes_mm.mean(axis=0) - sizes_mm) * np.linspace(0, 1e-3, cells.size)[:, None]
    rows = np.column_stack([cells["x_mm"], cells["y_mm"], sizes_mm])
    np.savetxt(table, rows, "%.9f", ",", header=",".join(["x_mm", "y_mm", *names]), comments="")
    print(f"{len(np.unique(sizes_mm.round(9), axis=0)):,} different cells of {cells.size:,}")


def twins(here: Path, scratch: Path) -> None:
    costs = []
    for kind in ("square-patch", "rectangle"):
        sized = scratch / f"{kind}.toml"
        listed = scratch / f"{kind}-table.toml"
        sized.write_text(_BOARD.format(kind=kind, method='method = "single"'), "ascii")
        listed.write_text(_BOARD.format(kind=kind, method=f'method = "table"\nfile = "{kind}.csv"'), "ascii")
        building = from_empty_cache(here, scratch / kind, "build", sized)
        write_all_different(scratch / kind / "elements.csv", scratch / f"{kind}.csv")
        from_table = from_empty_cache(here, scratch / f"{kind}-table", "build", listed)
        solving = from_empty_cache(here, scratch / f"{kind}-solved", "simulate", listed, "--frequencies", "9")
        costs.append((building, from_table, solving))
    for work, one, two in zip(("build", "build, all different", "simulate, all different"), *costs, strict=True):
        print(f"{work:24}{one.seconds:6.1f} s, then {two.seconds:6.1f} s and {two.megabytes:5.0f} MB", end=": ")
        print(f"{two.seconds / one.seconds:.2f} times")


def released(here: Path, other: Path, scratch: Path) -> None:
    for number, words in enumerate(_RELEASED):
        runs = [
            [
                from_empty_cache(one, scratch / f"{number}-{repeat}-{one == here}", *words).seconds
                for one in (other, here)
            ]
            for repeat in range(_REPEATS)
        ]
        there_s, here_s = np.min(runs, axis=0)
        print(f"{' '.join(words):48}{here_s:6.1f} s, {here_s / there_s:.2f} times the other checkout's")


def main() -> None:
    here = Path(__file__).parents[1]
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:]:
            released(here, Path(sys.argv[1]), Path(scratch))
        else:
            twins(here, Path(scratch))


if __name__ == "__main__":
    main()
