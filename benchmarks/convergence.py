"""The whole-antenna solver's steps, time and memory on seeded boards that are hard for it, from 200 to 8,000 cells."""

import argparse
import json
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.build import IMPORTS
from benchmarks.measure import machine, run
from ra_layout import Design, make_layout
from ra_layout.layout.model import Layout
from ra_layout.solver.finite.limits import memory_bytes
from ra_layout.units import LIGHT_MM_GHZ

CELLS = (200, 800, 2_000, 8_000)
SEEDS = range(8)
SMALLEST_GAP_MM = 0.1
THICKEST = 0.3
"""In wavelengths within the laminate."""
# Permittivity and loss tangent.
_LAMINATES = ((2.2, 0.0009), (3.55, 0.0027), (6.15, 0.002), (3.0, 0.001))
_ELEMENTS = ("square-patch", "patch-ring")
_SIZINGS = ("focused", "random", "largest")

# In a process of its own, so that its memory is that of one worker. The element's tables are already in the cache.
_SOLVE = """
import json, sys
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_limits
from benchmarks.convergence import seeded_board
from ra_layout import simulate
board = seeded_board(int(sys.argv[1]))
with threadpool_limits(1), ThreadPoolExecutor(1) as pool:
    (solution,) = simulate(board.layout(int(sys.argv[2])), [board.frequency_ghz], executor=pool).solutions
figures = {"steps": solution.steps, "endless_steps": solution.endless_steps, "unaccounted": solution.unaccounted}
open(sys.argv[3], "w").write(json.dumps(figures))
"""


@dataclass(frozen=True)
class HardBoard:
    seed: int
    frequency_ghz: float
    pitch_mm: float
    permittivity: float
    loss_tangent: float
    wavelengths_thick: float
    kind: str
    sizing: str
    """For a beam; at random; or all within a few percent of the largest, which makes a waveguide of the board."""

    def design(self, cells: int, accuracy: str = "normal") -> Design:
        """A round board under an offset feed."""
        diameter_mm = self.pitch_mm * np.sqrt(4 * cells / np.pi)
        thickness_mm = self.wavelengths_thick * LIGHT_MM_GHZ / self.frequency_ghz / np.sqrt(self.permittivity)
        layer = {"thickness_mm": thickness_mm, "permittivity": self.permittivity, "loss_tangent": self.loss_tangent}
        tables: dict[str, Any] = {
            "band_ghz": (self.frequency_ghz, 1.001 * self.frequency_ghz),
            "aperture": {"diameter_mm": diameter_mm, "pitch_mm": self.pitch_mm},
            "feed": {"position_mm": (0.1 * diameter_mm, -0.3 * diameter_mm, 0.75 * diameter_mm)},
            "pattern": {"method": "single", "beams_deg": [(15, 70)]},
            "element": {"kind": self.kind, "size_range_mm": (0.3 * self.pitch_mm, self.pitch_mm - SMALLEST_GAP_MM)},
            "solver": {"accuracy": accuracy, "incidence": "normal"},
            "fabrication": {"min_trace_mm": 0.05, "min_gap_mm": 0.05},
        }
        return Design(frequency_ghz=self.frequency_ghz, layers=[layer], **tables)

    def layout(self, cells: int, accuracy: str = "normal") -> Layout:
        layout = make_layout(self.design(cells, accuracy))
        (size,) = layout.variables
        low_mm = size.low
        high_mm = size.high
        generator = np.random.default_rng(self.seed)
        sizes_mm = layout.values[:, 0].copy()
        if self.sizing != "focused":
            low_mm = low_mm if self.sizing == "random" else 0.96 * high_mm
            sizes_mm = generator.uniform(low_mm, high_mm, sizes_mm.size)
        # So that every board has the smallest gap, and all those of one seed share their tables.
        middle = np.argsort(np.hypot(layout.x_mm, layout.y_mm))
        sizes_mm[middle[:4]] = high_mm
        sizes_mm[middle[-1]] = low_mm
        return replace(layout, values=sizes_mm)

    def __str__(self) -> str:
        return (
            f"{self.kind}, {self.sizing} sizes, {self.frequency_ghz:g} GHz, pitch {self.pitch_mm:g} mm, "
            f"permittivity {self.permittivity:g}, {self.wavelengths_thick:g} wavelengths thick"
        )


def seeded_board(seed: int) -> HardBoard:
    """Every other one is as thick as may be."""
    generator = np.random.default_rng(seed)
    frequency_ghz = float(generator.integers(10, 31))
    pitch_mm = round(generator.uniform(0.25, 0.45) * LIGHT_MM_GHZ / frequency_ghz, 1)
    permittivity, loss_tangent = _LAMINATES[generator.integers(len(_LAMINATES))]
    thick = round(generator.uniform(0.05, THICKEST), 2) if seed % 2 else THICKEST
    kind = _ELEMENTS[generator.integers(len(_ELEMENTS))]
    return HardBoard(seed, frequency_ghz, pitch_mm, permittivity, loss_tangent, thick, kind, _SIZINGS[seed % 3])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    parser.add_argument("--cells", type=int, nargs="+", default=CELLS)
    options = parser.parse_args()
    print(machine())
    peer_s = min(run([sys.executable, "-c", IMPORTS]).seconds for _ in range(3))
    print(f"importing the libraries: {peer_s:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result.json"
        for seed in options.seeds:
            board = seeded_board(seed)
            print(f"seed {seed}: {board}")
            first = run([sys.executable, "-c", _SOLVE, seed, min(CELLS), result], RA_LAYOUT_CACHE=folder)
            print(f"  filling the cache, on all cores: {first.seconds:.0f} s, {first.megabytes:.0f} MB")
            for cells in options.cells:
                cost = run([sys.executable, "-c", _SOLVE, seed, cells, result], RA_LAYOUT_CACHE=folder)
                solved = json.loads(result.read_text())
                edge_steps = solved["steps"] - solved["endless_steps"]
                design = board.design(cells)
                foreseen_mb = memory_bytes(design, (board.frequency_ghz,) * 2) / 1e6
                print(
                    f"  {cells:,} cells: {solved['endless_steps']} steps, and {edge_steps} for the edge; "
                    f"{cost.seconds:.0f} s ({cost.seconds / peer_s:.0f} imports); {cost.megabytes:.0f} MB of "
                    f"{foreseen_mb:.0f} foreseen; {solved['unaccounted']:.1%} of the power unaccounted for",
                    flush=True,
                )


if __name__ == "__main__":
    main()
