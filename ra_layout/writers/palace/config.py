"""Palace's configuration file for one run: one mesh, one incidence and one polarisation."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ra_layout.solver.palace.meshing import CellMesh
from ra_layout.solver.palace.plan import Incidence
from ra_layout.units import wavenumber
from ra_layout.writers.palace.geo import Face

_LEAST_DECAY_NEPERS = 6.0
"""From the copper to the port and back. An order that decays by less is one that the port must take in."""


def config_text(
    mesh: CellMesh,
    incidence: Incidence,
    frequencies_ghz: Sequence[float],
    polarization: str,
    mesh_file: str,
    output_folder: str,
) -> str:
    """The two paths are from the folder that Palace is run in."""
    materials = [
        {"Attributes": [number], "Permittivity": body.material.permittivity, "LossTan": body.material.loss_tangent}
        for number, body in enumerate(mesh.volumes, 1)
    ]
    port = {
        "Index": 1,
        "Attributes": [Face.PORT],
        "Excitation": True,
        "IncidentPolarization": polarization,
        "MaxOrder": _highest_order(mesh, incidence, max(frequencies_ghz)),
    }
    boundaries = _metal(mesh) | {"Periodic": _walls(incidence, frequencies_ghz[0]), "FloquetPort": [port]}
    linear = {
        "Tol": 1e-5,
        "MaxIts": 200,
        "ComplexCoarseSolve": True,  # with this it takes some 8 steps, and without it 60
        "EstimatorMaxIts": 1,  # Palace's own estimate is for refining the mesh, which we do not ask for
        "EstimatorTol": 0.9,
    }
    config = {
        "Problem": {"Type": "Driven", "Verbose": 2, "Output": output_folder, "OutputFormats": {"Paraview": False}},
        "Model": {"Mesh": mesh_file, "L0": 1e-3},
        "Domains": {"Materials": materials},
        "Boundaries": boundaries,
        "Solver": {
            "Order": 2,
            "Driven": {"Samples": [{"Type": "Point", "Freq": list(frequencies_ghz)}]},
            "Linear": linear,
        },
    }
    return json.dumps(config, indent=2) + "\n"


def _metal(mesh: CellMesh) -> dict[str, Any]:
    conductivity = mesh.model.metal.conductivity_s_per_m
    if mesh.own_copper and conductivity:
        lossy = {"Attributes": [Face.COPPER], "Conductivity": conductivity}
        return {"PEC": {"Attributes": [Face.GROUND]}, "Conductivity": [lossy]}
    return {"PEC": {"Attributes": [Face.GROUND, Face.COPPER] if mesh.own_copper else [Face.GROUND]}}


def _along_the_board(incidence: Incidence, frequency_ghz: float) -> np.ndarray:
    """The wave vector's x and y in rad/mm, -k0 sin(theta) (cos phi, sin phi): it points away from the source."""
    theta, phi = np.radians([incidence.theta_deg, incidence.phi_deg])
    return np.asarray(-wavenumber(frequency_ghz) * np.sin(theta) * np.array([np.cos(phi), np.sin(phi)]))


def _walls(incidence: Incidence, frequency_ghz: float) -> dict[str, Any]:
    """Palace scales the wave vector with the frequency, and finds the walls' translations by itself."""
    pairs = ((Face.X_LOW, Face.X_HIGH), (Face.Y_LOW, Face.Y_HIGH))
    return {
        "FloquetWaveVector": [*(_along_the_board(incidence, frequency_ghz).round(12) + 0.0).tolist(), 0.0],
        "FloquetReferenceFrequency": frequency_ghz,
        "BoundaryPairs": [{"DonorAttributes": [low], "ReceiverAttributes": [high]} for low, high in pairs],
    }


def _highest_order(mesh: CellMesh, incidence: Incidence, frequency_ghz: float) -> int:
    """Order g decays at sqrt(|k + g|^2 - k0^2), so it gets to the port only if |k + g| is within some reach.

    Its index along the lattice vector a is g . a / (2 pi), which is at most (reach |a| + |k . a|) / (2 pi).
    """
    least_decay = _LEAST_DECAY_NEPERS / (2 * mesh.model.headroom_mm)
    reach = np.hypot(wavenumber(frequency_ghz), least_decay)
    vectors_mm = mesh.model.cell.lattice.vectors_mm
    phases_rad = reach * np.linalg.norm(vectors_mm, axis=1) + np.abs(
        vectors_mm @ _along_the_board(incidence, frequency_ghz)
    )
    return int(phases_rad.max() / (2 * np.pi))
