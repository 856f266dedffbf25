"""A whole array of square patches and its horn in openEMS, with E along y.

Run under the Python that has openEMS, with a folder that holds antenna.json. The horn looks along -z. With
`quarter`, an electric and a magnetic wall stand for the antenna's two mirror planes.
"""

import json
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from CSXCAD import ContinuousStructure
from openEMS import openEMS

STEP_MM, COARSE_MM, MARGIN_MM = 0.5, 1.5, 22.0
ABSORBER_MM, SOURCE_MM, PROBES_MM = 34.0, 24.0, (10.0, 18.0)
"""The absorber's length, and distances behind the throat."""


def add_horn(structure: Any, horn: dict[str, Any]) -> None:
    """Walls a slice at a time, as the mesh will staircase them anyway."""
    (x, y, mouth_z), metal = horn["mouth_mm"], structure.AddMetal("horn")
    (a, b), throat_z = np.divide(horn["waveguide_mm"], 2), mouth_z + horn["flare_length_mm"]
    end_z, wall = throat_z + horn["waveguide_length_mm"], horn["wall_mm"]
    heights = [*np.arange(mouth_z, throat_z + 0.5), end_z]
    for low, high in pairwise(heights):
        half = [
            np.interp(low + 0.5, [mouth_z, throat_z], [side / 2, end])
            for side, end in zip(horn["aperture_mm"], (a, b), strict=True)
        ]
        u, v = np.round(np.divide(half, STEP_MM)) * STEP_MM
        for way in (-1, 1):
            metal.AddBox([x + way * u, y - v - wall, low], [x + way * (u + wall), y + v + wall, high], priority=10)
            metal.AddBox([x - u - wall, y + way * v, low], [x + u + wall, y + way * (v + wall), high], priority=10)
    metal.AddBox([x - a - wall, y - b - wall, end_z], [x + a + wall, y + b + wall, end_z + wall], priority=10)
    for depth in np.arange(ABSORBER_MM):
        kappa, z = float(1.2 * ((depth + 0.5) / ABSORBER_MM) ** 2), end_z - ABSORBER_MM + depth
        absorber = structure.AddMaterial(f"absorber{depth:.0f}", kappa=kappa, sigma=kappa * 376.73**2)
        absorber.AddBox([x - a, y - b, z], [x + a, y + b, z + 1])
    source = structure.AddExcitation("te10", 0, [0, 1, 0])
    source.SetWeightFunction(["0", f"cos({np.pi / (2 * a)}*(x-({x})))", "0"])
    source.AddBox([x - a, y - b, throat_z + SOURCE_MM], [x + a, y + b, throat_z + SOURCE_MM])
    for index, behind in enumerate(PROBES_MM):
        # At a third of the broad wall, where TE30 has no field.
        structure.AddProbe(f"probe{index}", 0).AddBox(
            [x + a / 3, y, throat_z + behind], [x + a / 3, y + b, throat_z + behind]
        )


def add_mesh(structure: Any, antenna: dict[str, Any], depth_mm: float) -> None:
    grid, horn = structure.GetGrid(), antenna["horn"]
    grid.SetDeltaUnit(1e-3)
    for axis, side, centre, mouth in zip(
        "xy", antenna["board_mm"], horn["mouth_mm"], horn["aperture_mm"], strict=False
    ):
        low, high = min(-side / 2, centre - mouth / 2 - 2), max(side / 2, centre + mouth / 2 + 2)
        lines = [low - MARGIN_MM, *np.arange(low, high + 0.1, STEP_MM), high + MARGIN_MM]
        if antenna["quarter"]:
            # A magnetic wall stands half a cell inside the last line.
            lines = [-STEP_MM if axis == "x" else 0.0, *(line for line in lines if line > 0)]
        grid.AddLine(axis, lines)
        grid.SmoothMeshLines(axis, COARSE_MM, 1.3)
    end_z = horn["mouth_mm"][2] + horn["flare_length_mm"] + horn["waveguide_length_mm"] + horn["wall_mm"]
    board = np.linspace(-depth_mm, 0, 1 + round(depth_mm / STEP_MM))
    grid.AddLine(
        "z", [-depth_mm - MARGIN_MM, *board, STEP_MM, *np.arange(horn["mouth_mm"][2], end_z + 0.1), end_z + MARGIN_MM]
    )
    if antenna["rim_mm"]:
        grid.AddLine("z", antenna["rim_mm"])
    grid.SmoothMeshLines("z", COARSE_MM, 1.3)


def main(folder: Path) -> None:
    antenna = json.loads((folder / "antenna.json").read_text())
    solver, structure = openEMS(EndCriteria=6e-5, NrTS=30_000), ContinuousStructure()
    solver.SetCSX(structure)
    solver.SetGaussExcite(9.9e9, 2.6e9)
    x_wall, y_wall = ("PMC", "PEC") if antenna["quarter"] else ("PML_8", "PML_8")
    solver.SetBoundaryCond([x_wall, "PML_8", y_wall, "PML_8", "PML_8", "PML_8"])
    (u, v), depth_mm = np.divide(antenna["board_mm"], 2), antenna["thickness_mm"]
    structure.AddMaterial("laminate", epsilon=antenna["permittivity"]).AddBox([-u, -v, -depth_mm], [u, v, 0])
    copper = structure.AddMetal("copper")
    copper.AddBox([-u, -v, -depth_mm], [u, v, -depth_mm], priority=10)
    for x, y, side in antenna["patches_mm"]:
        copper.AddBox([x - side / 2, y - side / 2, 0], [x + side / 2, y + side / 2, 0], priority=10)
    if height_mm := antenna["rim_mm"]:
        for way in (-1, 1):
            copper.AddBox([way * u, -v, -depth_mm], [way * u, v, height_mm], priority=10)
            copper.AddBox([-u, way * v, -depth_mm], [u, way * v, height_mm], priority=10)
    add_horn(structure, antenna["horn"])
    add_mesh(structure, antenna, depth_mm)
    hertz = 1e9 * np.array(antenna["frequencies_ghz"])
    box = solver.CreateNF2FFBox(frequency=hertz, opt_resolution=[COARSE_MM] * 3)
    solver.Run(str(folder), verbose=0, numThreads=antenna["threads"])

    box.start = np.zeros(3)  # where the mirrors are. openEMS would take the first mesh line, and its mm for metres
    far = box.CalcNF2FF(str(folder), hertz, np.array(antenna["theta_deg"]), np.array(antenna["phi_deg"]))
    probes, reflections = [np.loadtxt(folder / f"probe{index}", comments="%") for index in (0, 1)], []
    for frequency in hertz:
        volts = [probe[:, 1] @ np.exp(-2j * np.pi * frequency * probe[:, 0]) for probe in probes]
        beta = np.sqrt((2 * np.pi * frequency / 299.792458e9) ** 2 - (np.pi / antenna["horn"]["waveguide_mm"][0]) ** 2)
        out, back = np.linalg.solve(np.exp(1j * beta * np.outer(PROBES_MM, [1, -1])), volts)
        reflections.append(float(20 * np.log10(abs(back / out))))
    gains = [10 * np.log10(4 * np.pi * density / total).T for density, total in zip(far.P_rad, far.Prad, strict=True)]
    (folder / "result.json").write_text(json.dumps({"s11_db": reflections, "gain_dbi": np.round(gains, 2).tolist()}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
