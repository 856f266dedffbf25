"""`palace.zip`: the unit cell's sweep as input for gmsh and Palace, to run elsewhere."""

import json
import textwrap
from dataclasses import asdict
from importlib import resources
from pathlib import Path

from ra_layout.element.variables import SIZE
from ra_layout.readers.palace_results import MANIFEST, MANIFEST_MARK
from ra_layout.solids.cell import CellModel
from ra_layout.solver.palace.forecast import forecast_of
from ra_layout.solver.palace.guide import PhaseGuide
from ra_layout.solver.palace.plan import POLARIZATIONS, Plan, point_word
from ra_layout.writers.palace.config import config_text
from ra_layout.writers.palace.geo import geo_text
from ra_layout.writers.zips import write_zip

_SCRIPT = "run_palace.py"


def write_palace_package(plan: Plan, guide: PhaseGuide, model: CellModel, path: Path) -> None:
    files = {}
    runs = []
    for case in plan.cases:
        mesh = plan.mesh(model, case)
        mesh_name = plan.mesh_name(case)
        files[f"meshes/{mesh_name}.geo"] = geo_text(mesh)
        for polarization in POLARIZATIONS:
            name = plan.run_name(case, polarization)
            places = (f"meshes/{mesh_name}.msh", f"results/{name}")
            files[f"configs/{name}.json"] = config_text(
                mesh, case.incidence, plan.frequencies_ghz, polarization, *places
            )
            runs.append(name)
    files[MANIFEST] = _manifest(plan, guide, runs)
    files[_SCRIPT] = (resources.files("ra_layout.writers.palace") / _SCRIPT).read_text("ascii")
    files["README.txt"] = _instructions(plan, model, len(runs))
    write_zip({name: [text] for name, text in sorted(files.items())}, path)


def _manifest(plan: Plan, guide: PhaseGuide, runs: list[str]) -> str:
    """In format 1 wherever that can hold the sweep, so that an earlier release reads it too."""
    axes = {name: axis.tolist() for name, axis in plan.axes.items()}
    record: dict[str, object] = {MANIFEST_MARK: 1, "runs": runs}
    if plan.names == (SIZE,) and guide.is_mirrored:
        record["sizes_mm"] = axes[SIZE]
    else:
        record[MANIFEST_MARK] = 2
        record["axes"] = list(axes.items())
        record["is_mirrored"] = guide.is_mirrored
        record["interpolation_error"] = guide.interpolation_error
    record |= {key: value for key, value in asdict(plan).items() if key not in ("names", "points")}
    record["guide_phase_deg"] = guide.phase_deg.round(1).tolist()
    return json.dumps(record) + "\n"


def _instructions(plan: Plan, model: CellModel, runs: int) -> str:
    cost = forecast_of(plan, model)
    point = point_word(plan.names)
    paragraphs = [
        f"This is one cell of a reflectarray from ra-layout, at {len(plan.points)} {point}s and "
        f"{len(plan.frequencies_ghz)} frequencies, as input for gmsh and for Palace 0.17 or later. Each {point} has "
        f"two meshes, and each mesh a run for TE and one for TM. With the bare stack's, that is {runs} runs. They take "
        f"{cost.in_words(1)}.",
        f"1. Unpack this zip into an empty folder, and run there: python {_SCRIPT}",
        "2. Bring the folder back, and run: ra-layout curve FOLDER -o curve.csv",
        f"The meshes need not come back: {MANIFEST} and the folder 'results' are enough. A sweep that is not complete "
        f"gives a curve of the {point}s that are.",
        "On a cluster, make each mesh with 'gmsh -3 meshes/NAME.geo'. Then run each 'palace configs/NAME.json' from "
        "this folder, in any order, and keep its output as results/NAME.log, which shows whether it converged.",
    ]
    return "\n\n".join(textwrap.fill(paragraph, 100) for paragraph in paragraphs) + "\n"
