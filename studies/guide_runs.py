"""Coupons as openEMS measures them in a real guide, stored in openems_guide.json for the tests and the docs.

The board is made with known errors, which the fit must find. Give the Python that has openEMS as the argument, if it
is not /usr/bin/python3.
"""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

STORED = Path(__file__).with_name("openems_guide.json")
MESH_MM, NARROWER_MM = 0.15, 2.4
MADE = {"permittivity": 3.40, "air_gap_mm": 1.62, "etch_bias_mm": -0.04}
# A field solver on a grid sees an edge a third of a cell beyond the last line of metal.
MADE_SIZES_MM = [round(2 * MESH_MM * (lines + 1 / 3), 6) for lines in (16, 22, 26, 28, 30, 32, 35, 37)]
FREQUENCIES_GHZ = np.linspace(8.5, 11, 26).round(6).tolist()


def tables(permittivity: float = 3.55, air_gap_mm: float = 1.524, etch_bias_mm: float = 0.0) -> dict[str, Any]:
    """A design whose patch is longer along the field than across it."""
    patch = {"shape": "rectangle", "x_mm": {"offset": -NARROWER_MM, "slope": 1}, "y_mm": {"slope": 1}}
    board = {"thickness_mm": 1.524, "permittivity": permittivity, "loss_tangent": 0.0027}
    return {
        "band_ghz": (8.5, 11),
        "element": {"kind": "custom", "parts": [patch], "size_range_mm": (4, 11.4)},
        "layers": [board, {"thickness_mm": air_gap_mm, "permittivity": 1.0, "loss_tangent": 0.0}],
        "fabrication": {"etch_bias_mm": etch_bias_mm},
        "solver": {"incidence": "normal"},
    }


def measure(size_mm: float | None) -> Any:
    """None is the short: a plate where the coupon's face would be."""
    half = np.array([(size_mm or 0) - NARROWER_MM, size_mm or 0]) / 2
    # The metal stops at the last line within the patch.
    half = np.floor(half / MESH_MM) * MESH_MM + 1e-6
    patches = [[*(centre - half), *(centre + half)] for centre in np.array([[6, 6], [18, 6]])]
    guide = {"guide_mm": [24, 12], "mesh_mm": MESH_MM, "frequencies_ghz": FREQUENCIES_GHZ}
    guide |= {"layers": tables(**MADE)["layers"], "patches": patches if size_mm else [[0, 0, 24, 12]]}
    python, script = [*sys.argv[1:], "/usr/bin/python3"][0], Path(__file__).parents[1] / "benchmarks/openems_guide.py"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "guide.json").write_text(json.dumps(guide))
        subprocess.run([python, script, folder], check=True, stdout=subprocess.DEVNULL)
        return json.loads(Path(folder, "result.json").read_text())


def main() -> None:
    with ThreadPoolExecutor(2) as pool:
        short, *coupons = pool.map(measure, [None, *MADE_SIZES_MM])
    rows = ",\n".join(map(json.dumps, coupons))
    STORED.write_text(f'{{"short": {json.dumps(short)},\n"coupons": [\n{rows}\n]}}\n', newline="\n")


if __name__ == "__main__":
    main()
