"""What several variables cost: 2,000 rectangles that all differ, against their twin of squares.

Each figure is of a whole command from an empty cache. Given the folder of another checkout, it also times released
designs there and here, in turn.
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
method = "single"
beams_deg = [[17, 12]]
[fabrication]
grid_mm = 0.0001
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


def from_empty_cache(checkout: Path, *words: object) -> tuple[Cost, int]:
    """With the number of different cells that it laid out, if it lists them."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # With -P the working folder is not searched, so the checkout alone gives the package.
        command = [sys.executable, "-P", "-m", "ra_layout", *words, "-o", folder / "out"]
        cost = run(command, RA_LAYOUT_CACHE=str(folder / "cache"), PYTHONPATH=str(checkout))
        if not (table := folder / "out" / "elements.csv").exists():
            return cost, 0
        cells = np.genfromtxt(table, delimiter=",", names=True)
        return cost, np.unique(cells[[name for name in cells.dtype.names or () if name.startswith("size")]]).size


def main() -> None:
    here = Path(__file__).parents[1]
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        for command, *flags in (("build",), ("simulate", "--frequencies", "9")):
            costs = []
            for kind in ("square-patch", "rectangle"):
                design = Path(scratch) / f"{kind}.toml"
                design.write_text(_BOARD.format(kind=kind), "ascii")
                cost, different = from_empty_cache(here, command, design, *flags)
                costs.append(cost)
                cells = f", {different:,} different cells" if different else ""
                print(f"{command:9}{kind:13}{cost.seconds:6.1f} s, {cost.megabytes:5.0f} MB{cells}")
            print(f"{command:9}two variables take {costs[1].seconds / costs[0].seconds:.2f} times one")
    for other in map(Path, sys.argv[1:2]):
        for words in _RELEASED:
            runs = [[from_empty_cache(one, *words)[0].seconds for one in (other, here)] for _ in range(_REPEATS)]
            there_s, here_s = np.min(runs, axis=0)
            print(f"{' '.join(words):48}{here_s:6.1f} s, {here_s / there_s:.2f} times the other checkout's")


if __name__ == "__main__":
    main()
