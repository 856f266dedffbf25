"""Our solver's table of 36 sizes by 6 frequencies, against openEMS on one size of the same cell."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import machine, run
from ra_layout.units import wrap_deg
from studies.references import HEX_CELL, HEX_FREQUENCIES_GHZ, HEX_PHASE_DEG, HEX_SIZES_MM

SIZE_MM = 4.5
# In a process of its own, so that imports and starting the workers count.
OURS = """
import sys, numpy
from ra_layout.solver.periodic.request import Sweep, along_size
from ra_layout.solver.periodic.sweep import solve_sweep
from studies.references import HEX_CELL, HEX_FREQUENCIES_GHZ
sizes = along_size((numpy.arange(20, 56) / 10).tolist())
numpy.save(sys.argv[1], solve_sweep(Sweep(HEX_CELL, sizes, HEX_FREQUENCIES_GHZ)).phase_deg[0, 0, 0])
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default="/usr/bin/python3", help="the Python that has openEMS")
    parser.add_argument("--mesh-mm", type=float, default=0.1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pieces = [piece.tolist() for part in HEX_CELL.parts(SIZE_MM) for piece in part.pieces]
        cell = HEX_CELL.identity() | {
            "pieces": pieces,
            "mesh_mm": options.mesh_mm,
            "frequencies_ghz": HEX_FREQUENCIES_GHZ,
        }
        (folder / "cell.json").write_text(json.dumps(cell))
        peer = run([options.python, Path(__file__).with_name("openems_cell.py"), folder])
        ours = run([sys.executable, "-c", OURS, folder / "ours.npy"])
        theirs_deg = np.array(json.loads((folder / "phases.json").read_text()))
        ours_deg = np.load(folder / "ours.npy")[:, np.rint(10 * np.array(HEX_SIZES_MM)).astype(int) - 20]
    peer_error = np.abs(wrap_deg(theirs_deg - HEX_PHASE_DEG[:, HEX_SIZES_MM.index(SIZE_MM)])).max()
    print(machine())
    print(
        f"openEMS, 1 size:     {peer.seconds:6.1f} s {peer.megabytes:5.0f} MB, {peer_error:.1f} deg from the reference"
    )
    error = np.abs(ours_deg - HEX_PHASE_DEG).max()
    print(f"ra-layout, 36 sizes: {ours.seconds:6.1f} s {ours.megabytes:5.0f} MB, {error:.1f} deg from the reference")
    print(f"per size: {36 * peer.seconds / ours.seconds:.0f} times faster")


if __name__ == "__main__":
    main()
