"""One solve by Palace, as a worker does it and the cache keeps it: a mesh, under one wave in both polarisations."""

import hashlib
import json
import re
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ra_layout.element.variables import describe
from ra_layout.errors import InputError
from ra_layout.pipeline import cache
from ra_layout.pipeline.curves.palace.guard import SCRATCH_PREFIX
from ra_layout.pipeline.curves.palace.programs import Ending, find_programs, run_program
from ra_layout.readers.palace_results import RESULT, has_converged, parse_reflection, version_in
from ra_layout.solver.palace.meshing import CellMesh
from ra_layout.solver.palace.plan import POLARIZATIONS, Incidence
from ra_layout.units import Complexes
from ra_layout.writers.palace.config import config_text
from ra_layout.writers.palace.geo import geo_text

_GEO = "cell.geo"
_X11_PACKAGES = "libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1"


@dataclass(frozen=True)
class Solve:
    mesh: CellMesh
    incidence: Incidence
    frequency_ghz: float

    @property
    def files(self) -> dict[str, str]:
        """All that gmsh and Palace are given, by name."""
        configs = {
            f"{one}.json": config_text(self.mesh, self.incidence, [self.frequency_ghz], one, "cell.msh", one)
            for one in POLARIZATIONS
        }
        return {_GEO: geo_text(self.mesh), **configs}

    @property
    def key(self) -> str:
        """In the cache. It is of the input itself, so a change in how that is written retires the entry."""
        return hashlib.sha256(json.dumps(self.files).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class PortSolution:
    matrix: Complexes
    """At the port, [reflected, incident], TE first."""
    version: str


@dataclass(frozen=True)
class Failure:
    """It is returned and not raised, so that a worker on another machine can hand the log back."""

    program: str
    reason: str
    log: str


def run_solve(solve: Solve) -> PortSolution | Failure:
    programs = find_programs()
    with tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX, ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        _write(solve.files, folder)
        meshed = run_program((*programs.gmsh, "-3", _GEO), folder)
        if not meshed.succeeded or re.search(r"(?m)^Error +:", meshed.log):  # after an error, gmsh meshes what is left
            return Failure("gmsh", meshed.reason, meshed.log)
        columns = []
        for polarization in POLARIZATIONS:
            solved = run_program((*programs.palace, f"{polarization}.json"), folder)
            column = _reflection(solved, folder / polarization / RESULT, solve.frequency_ghz)
            if isinstance(column, Failure):
                return column
            columns.append(column)
    return PortSolution(np.stack(columns, axis=-1), version_in(solved.log))


def _reflection(solved: Ending, path: Path, frequency_ghz: float) -> Complexes | Failure:
    """[TE or TM]."""
    if not (solved.succeeded and has_converged(solved.log)):
        return Failure("Palace", solved.reason, solved.log)
    try:
        return np.asarray(parse_reflection(path.read_text("ascii", errors="replace"), [frequency_ghz], RESULT)[0])
    except (OSError, InputError):
        return Failure("Palace", f"it ended without a usable {RESULT}", solved.log)


def _write(files: Mapping[str, str], folder: Path) -> None:
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")


def load(solve: Solve) -> PortSolution | None:
    arrays = cache.read_arrays("palace", solve.key, ("matrix", "version"))
    return PortSolution(arrays["matrix"], str(arrays["version"])) if arrays else None


def store(solve: Solve, solution: PortSolution) -> None:
    cache.write_arrays("palace", solve.key, {"matrix": solution.matrix, "version": solution.version})


def explained(solve: Solve, failure: Failure) -> InputError:
    """The error to raise. The log is kept with the input, so that the run can be repeated by hand."""
    values = solve.mesh.values
    what = "the bare stack" if values is None else describe(solve.mesh.model.cell.names, values)
    message = f"{failure.program} failed on {what} at {solve.frequency_ghz:g} GHz: {failure.reason}."
    if "libGL" in failure.reason or "libX" in failure.reason:
        message += f" It needs X11's libraries even without a screen. On Debian or Ubuntu, install {_X11_PACKAGES}."
    elif "FloquetPort" in failure.log and failure.program == "Palace" and "Configuring 1 Floquet" not in failure.log:
        message += " Floquet ports need Palace 0.17 or later."
    for parent in (cache.cache_folder(), Path(tempfile.gettempdir())):
        folder = parent / f"palace-failed-{solve.key[:12]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            log = f"{failure.program.lower()}.log"
            _write(solve.files | {log: failure.log}, folder)
            return InputError(f"{message} Its log is {folder / log}")
    return InputError(message)
