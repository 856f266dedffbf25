"""A table of 36 sizes by 6 frequencies for each bundled family, against that of hex-rings."""

import time

import numpy as np

from benchmarks.measure import machine
from ra_layout import Design
from ra_layout.element.families import FAMILIES
from ra_layout.solver.periodic.request import Sweep, along_size
from ra_layout.solver.periodic.sweep import solve_sweep
from studies.references import HEX_FREQUENCIES_GHZ, layer

_REPEATS = 3


def seconds(design: Design) -> float:
    sizes_mm = tuple(np.linspace(*design.size_range_mm, 36).round(6).tolist())
    sweep = Sweep(design.cell, along_size(sizes_mm), HEX_FREQUENCIES_GHZ)
    start = time.perf_counter()
    solve_sweep(sweep)
    return time.perf_counter() - start


def main() -> None:
    designs = {kind: Design(element={"kind": kind}) for kind in FAMILIES}
    close = [layer(0.508, 3.55), layer(1.524, 3.55)]
    designs["stacked-patches, 0.508 mm apart"] = Design(element={"kind": "stacked-patches"}, layers=close)
    designs["hex-rings under solder mask"] = Design(cover=[layer(0.02, 3.8)])
    print(machine())
    # The best of a few, which also leaves out the workers' start.
    best = np.min([[seconds(design) for design in designs.values()] for _ in range(_REPEATS)], axis=0)
    for name, taken in zip(designs, best, strict=True):
        print(f"{name:34}{taken:6.2f} s, {taken / best[0]:.2f} times hex-rings")


if __name__ == "__main__":
    main()
