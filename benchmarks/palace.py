"""Our cell solver against Palace at about the same accuracy, each as a whole `cell` command from an empty cache.

Both are judged against our solver at `fine`.
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import Cost, from_empty_cache, machine
from ra_layout import Design, load_curve, simulate_cell
from ra_layout.units import wrap_deg

SIZES_MM = (3.75, 4.5)
FREQUENCY_GHZ = 9.0
TABLE = ("--sizes", "2:5.5:0.1", "--frequencies", "8.5:11:0.5")
TABLE_SAMPLES = 36 * 6


def cell(folder: Path, *words: str) -> Cost:
    return from_empty_cache(["cell", "dual-beam", "-o", folder / "cell.csv", *words])


def main() -> None:
    print(machine())
    reference = simulate_cell(Design(solver={"accuracy": "fine"}), SIZES_MM, [FREQUENCY_GHZ])
    samples = ("--sizes", ",".join(map(str, SIZES_MM)), "--frequencies", str(FREQUENCY_GHZ))
    costs = {}
    with tempfile.TemporaryDirectory() as name:
        for solver in ("palace", "built-in"):
            cost = costs[solver] = cell(Path(name), *samples, "--solver", solver)
            off_deg = np.abs(wrap_deg(load_curve(Path(name, "cell.csv")).phase_deg - reference.phase_deg)).max()
            print(f"{solver}: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB, {off_deg:.1f} deg off")
        table = cell(Path(name), *TABLE)
    print(f"built-in, {TABLE_SAMPLES} samples: {table.seconds:.1f} s, {table.megabytes:.0f} MB")
    print(f"the same command: {costs['palace'].seconds / costs['built-in'].seconds:.0f} times faster")
    for_each_s = costs["palace"].seconds / len(SIZES_MM)
    print(f"for each sample of the table: {for_each_s * TABLE_SAMPLES / table.seconds:.0f} times faster")


if __name__ == "__main__":
    main()
