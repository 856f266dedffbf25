"""A coupon of rectangular patches in a real waveguide, in openEMS: four metal walls, a short, and a TE10 port.

Run by studies/guide.py under the Python that has openEMS, with a folder that holds guide.json. No periodicity or
symmetry is used.
"""

import json
import sys
from pathlib import Path

import numpy as np
from CSXCAD import ContinuousStructure
from openEMS import openEMS

vars(np).update(float=float, int=int, complex=complex)  # Debian's openEMS still uses these names
PORT_MM, TOP_MM = (26.0, 23.0), 42.0


def main(folder: Path) -> None:
    given = json.loads((folder / "guide.json").read_text())
    (a, b), step, hertz = given["guide_mm"], given["mesh_mm"], 1e9 * np.array(given["frequencies_ghz"])
    solver, structure = openEMS(EndCriteria=1e-5, NrTS=60_000), ContinuousStructure()
    solver.SetCSX(structure)
    solver.SetGaussExcite(hertz.mean(), 0.85 * np.ptp(hertz))
    solver.SetBoundaryCond(["PEC", "PEC", "PEC", "PEC", "PEC", "PML_8"])
    z, planes = 0.0, [-step, 0.0, step, *PORT_MM, TOP_MM]
    for index, layer in enumerate(given["layers"]):
        kappa = 2 * np.pi * hertz.mean() * 8.854e-12 * layer["permittivity"] * layer["loss_tangent"]
        material = structure.AddMaterial(f"layer{index}", epsilon=layer["permittivity"], kappa=float(kappa))
        material.AddBox([0, 0, z - layer["thickness_mm"]], [a, b, z])
        z -= layer["thickness_mm"]
        planes.append(z)
    grid = structure.GetGrid()
    grid.SetDeltaUnit(1e-3)
    for axis, side in zip("xy", (a, b), strict=True):
        grid.AddLine(axis, np.linspace(0, side, round(side / step) + 1))
    grid.AddLine("z", planes)
    grid.SmoothMeshLines("z", 1.0, 1.35)
    copper = structure.AddMetal("copper")
    for left, bottom, right, top in given["patches"]:
        copper.AddBox([left, bottom, 0], [right, top, 0], priority=10)
    port = solver.AddRectWaveGuidePort(0, [0, 0, PORT_MM[0]], [a, b, PORT_MM[1]], "z", a * 1e-3, b * 1e-3, "TE10", 1)
    solver.Run(str(folder), verbose=0, numThreads=1)
    port.CalcPort(str(folder), hertz)
    s11 = port.uf_ref / port.uf_inc
    (folder / "result.json").write_text(json.dumps([s11.real.round(5).tolist(), s11.imag.round(5).tolist()]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
