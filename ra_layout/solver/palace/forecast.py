"""How long and how large a sweep by Palace will be."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ra_layout.solids.cell import CellModel
from ra_layout.solver.palace.meshing import CellMesh
from ra_layout.solver.palace.plan import POLARIZATIONS, Plan


@dataclass(frozen=True)
class Forecast:
    core_s: float
    """All the runs, one after another."""
    longest_s: float
    tetrahedra: float
    memory_gb: float
    """These three are of the largest solve."""

    def in_words(self, at_once: int) -> str:
        duration = _duration(max(self.core_s / at_once, self.longest_s))
        cores = "one core" if at_once == 1 else f"{at_once} cores"
        return (
            f"about {duration} on {cores}, with up to {float(f'{self.tetrahedra:.2g}'):,.0f} tetrahedra and "
            f"{self.memory_gb:.1f} GB for each core"
        )


def forecast(meshes: Sequence[CellMesh]) -> Forecast:
    """Of solving each of these for one wave, in both polarisations."""
    counts = Counter(meshes)
    largest = max(counts, key=lambda mesh: mesh.tetrahedra)
    core_s = len(POLARIZATIONS) * sum(count * mesh.run_s for mesh, count in counts.items())
    return Forecast(core_s, len(POLARIZATIONS) * largest.run_s, largest.tetrahedra, largest.memory_gb)


def forecast_of(plan: Plan, model: CellModel) -> Forecast:
    """Of all its runs."""
    meshes = [plan.mesh(model, case) for case in plan.cases]
    return forecast([mesh for mesh in meshes for _ in plan.frequencies_ghz])


def _duration(seconds: float) -> str:
    for unit, unit_s in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.0f} {unit}"
    return f"{max(round(seconds, -1), 10):.0f} seconds"
