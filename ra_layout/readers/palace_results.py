"""What Palace writes: one run's reflection and its log, and the folder of a sweep that was run elsewhere."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from ra_layout.element.curve import Curve
from ra_layout.element.stack import Layer
from ra_layout.element.variables import MOST_VARIABLES, SIZE, grid_of, unit_of
from ra_layout.errors import InputError
from ra_layout.readers.text import MAX_DATA_BYTES, decode, read_bytes
from ra_layout.solver.palace.guide import PhaseGuide
from ra_layout.solver.palace.meshing import Point
from ra_layout.solver.palace.plan import POLARIZATIONS, Case, Plan, point_word
from ra_layout.solver.palace.results import palace_curve, reflections
from ra_layout.units import Complexes, Floats, Ints

PACKAGE = "palace.zip"
MANIFEST = "sweep.json"
MANIFEST_MARK = "ra-layout sweep for Palace, format"
RESULT = "port-floquet-S.csv"
_NOT_CONVERGED = "did NOT converge"


def parse_reflection(text: str, frequencies_ghz: Sequence[float], place: object) -> Complexes:
    """The specular order of port-floquet-S.csv, [frequency, TE or TM]. Its columns are in dB and in degrees."""
    heading, *rows = text.strip().splitlines() or [""]
    titles = [title.replace(" ", "") for title in heading.split(",")]
    try:
        table = np.array([row.split(",") for row in rows], float).reshape(len(rows), len(titles))
        level_db = table[:, [titles.index(f"|S[P1(0;0){one}][1]|(dB)") for one in POLARIZATIONS]]
        phase_deg = table[:, [titles.index(f"arg(S[P1(0;0){one}][1])(deg.)") for one in POLARIZATIONS]]
    except ValueError:
        raise InputError(f"{place}: is not Palace's table of a Floquet port, or is damaged. Run it again.") from None
    if len(rows) != len(frequencies_ghz) or not np.allclose(table[:, 0], frequencies_ghz, rtol=1e-6):
        raise InputError(f"{place}: does not have the sweep's frequencies. Run it again, from its own configuration.")
    if not ((level_db < 20).all() and np.isfinite(phase_deg).all()):  # a term that is exactly zero has -inf dB
        raise InputError(f"{place}: holds a reflection that is not a number, or is impossible. Run it again.")
    return np.asarray(10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg)))


def has_converged(log: str) -> bool:
    """Palace writes its last iterate, and reports success, whether it has or not."""
    return _NOT_CONVERGED not in log


def version_in(log: str) -> str:
    found = re.search(r"Git changeset ID: v?([\w.+-]{1,40})", log)
    return found[1] if found else ""


def sweep_folder(paths: Sequence[Path]) -> Path | None:
    """The unpacked palace.zip that these paths name, if so: the folder itself, its sweep.json, or its results."""
    folders = {_folder_of(path) for path in paths}
    if len(folders) > 1:
        raise InputError(f"{paths[0]}: a sweep by Palace is read alone. Give its folder, and no other file.")
    return folders.pop()


def _folder_of(path: Path) -> Path | None:
    if path.name == PACKAGE:
        raise InputError(f"{path}: is Palace's input. Unpack it, run it as its README.txt says, and give that folder.")
    if path.name == RESULT:
        candidates = list(path.absolute().parents[2:3])
    else:
        candidates = [path, path.parent] if path.name in (MANIFEST, "results") else [path]
    try:
        found = next((folder for folder in candidates if (folder / MANIFEST).is_file()), None)
    except (OSError, ValueError):  # the usual reader has words for a name that cannot be opened
        return None
    if found is None and path.name == RESULT:
        raise InputError(
            f"{path}: is one run of Palace, and does not tell its size or its reference plane. Give the folder that "
            f"palace.zip was unpacked into, with its {MANIFEST}."
        )
    return found


@dataclass(frozen=True, eq=False)
class SweepReading:
    curve: Curve
    warnings: tuple[str, ...]


def read_sweep(folder: Path) -> SweepReading:
    """Of the largest grid that can be found whose runs are all there."""
    whole, guide = _read_manifest(folder / MANIFEST)

    def is_done(values: Point | None) -> bool:
        runs = (whole.run_name(case, one) for case in whole.cases_of(values) for one in POLARIZATIONS)
        return all(_has_ended(folder, run) for run in runs)

    done = np.reshape([is_done(values) for values in whole.points], [axis.size for axis in whole.axes.values()])
    if not (done.any() and is_done(None)):
        lacking = f"any {point_word(whole.names)}" if is_done(None) else "the bare stack"
        raise InputError(f"{folder}: has no complete results of {lacking}. Run `python run_palace.py` there first.")
    kept = _complete_grid(done)
    plan = replace(whole, points=_points([axis[at] for axis, at in zip(whole.axes.values(), kept, strict=True)]))
    on_grid: tuple[Any, ...] = (..., *np.ix_(*kept))
    guide = replace(guide, phase_deg=guide.phase_deg[on_grid])
    warnings = []
    for name, axis in whole.axes.items():
        if missing := [f"{value:g}" for value in np.setdiff1d(axis, plan.axes[name])]:
            what = f"{'the sizes' if whole.names == (SIZE,) else name} {', '.join(missing)} {unit_of(name)}"
            warnings.append(f"Palace has not finished {what}, which the curve therefore lacks.")
            guide = replace(guide, interpolation_error=None)  # that was the whole grid's

    logs = [_read_log(folder, plan.run_name(case, one)) for case in plan.cases for one in POLARIZATIONS]
    if unlogged := logs.count(None):
        warnings.append(f"{unlogged} of Palace's runs have no log in 'results', so they may not have converged.")
    waves = {case: _read_case(folder, plan, case) for case in plan.cases}
    try:
        solved = reflections(plan, waves, version_in(logs[0] or ""))
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
    return SweepReading(palace_curve(solved, guide), tuple(warnings))


def _complete_grid(done: np.ndarray) -> list[Ints]:
    """The indices to keep along each axis of `done`. The value that is least complete goes, until all are complete."""
    kept = [np.arange(size) for size in done.shape]
    while not (left := done[np.ix_(*kept)]).all():
        shares = [np.moveaxis(left, axis, 0).reshape(size, -1).mean(axis=1) for axis, size in enumerate(left.shape)]
        axis = int(np.argmin([share.min() if share.size > 1 else np.inf for share in shares]))
        kept[axis] = np.delete(kept[axis], shares[axis].argmin())
    return kept


def _points(axes: Sequence[Floats]) -> tuple[Point, ...]:
    return tuple(map(tuple, grid_of(axes).tolist()))


def _has_ended(folder: Path, run: str) -> bool:
    results = folder / "results"
    return (results / run / RESULT).is_file() and not (results / f"{run}.unfinished.log").exists()


def _read_text(path: Path) -> str:
    return decode(read_bytes(path, MAX_DATA_BYTES), path)


def _read_log(folder: Path, run: str) -> str | None:
    path = folder / "results" / f"{run}.log"
    log = _read_text(path) if path.is_file() else None
    if log and not has_converged(log):
        raise InputError(f"{path}: Palace did not converge. Delete that run's results, to do without its size.")
    return log


def _read_case(folder: Path, plan: Plan, case: Case) -> Complexes:
    paths = [folder / "results" / plan.run_name(case, one) / RESULT for one in POLARIZATIONS]
    return np.stack([parse_reflection(_read_text(path), plan.frequencies_ghz, path) for path in paths], axis=-1)


_Axis = Annotated[tuple[FiniteFloat, ...], Field(min_length=1)]


class _StoredPlan(BaseModel):
    """The fields of `Plan` that sweep.json holds as they are."""

    frequencies_ghz: _Axis
    theta_deg: _Axis
    phi_deg: _Axis
    accuracy: str
    copper_thickness_mm: FiniteFloat
    port_z_mm: FiniteFloat


class _StoredGrid(BaseModel):
    """As format 2 holds it. Format 1 has `sizes_mm` in its place, and is always of a mirrored cell."""

    axes: tuple[tuple[Annotated[str, Field(pattern=r"^\w+_(mm|deg)$")], _Axis], ...] = Field(
        min_length=1, max_length=MOST_VARIABLES
    )
    is_mirrored: bool
    interpolation_error: Annotated[FiniteFloat, Field(ge=0)] | None = None


def _read_manifest(path: Path) -> tuple[Plan, PhaseGuide]:
    text = _read_text(path)
    try:
        record = json.loads(text)
        if record[MANIFEST_MARK] == 1:
            return _plan_and_guide(record | {"axes": [(SIZE, record["sizes_mm"])], "is_mirrored": True})
        if record[MANIFEST_MARK] == 2:
            return _plan_and_guide(record)
    except (ValidationError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(f"{path}: is damaged, or is not ours. Unpack it from palace.zip again.") from None
    raise InputError(f"{path}: was written by a later release of ra-layout. Upgrade to read it.")


def _plan_and_guide(record: dict[str, Any]) -> tuple[Plan, PhaseGuide]:
    """From format 2. Whatever this raises means that the record is damaged."""
    stored = _StoredPlan.model_validate(record)
    grid = _StoredGrid.model_validate(record)
    cell = record["cell"]
    for layer in (*cell.get("cover", ()), *cell["layers"]):
        Layer.model_validate(layer)
    float(cell["conductivity_s_per_m"] or 0)
    axes = {name: np.array(values) for name, values in grid.axes}
    if any((np.diff(axis) <= 0).any() for axis in axes.values()):
        raise ValueError("the values do not rise")
    waves = (len(stored.theta_deg), len(stored.phi_deg), len(POLARIZATIONS), len(stored.frequencies_ghz))
    phase_deg = np.asarray_chkfinite(record["guide_phase_deg"], float).reshape(*waves, *map(len, axes.values()))
    plan = Plan(names=tuple(axes), points=_points(list(axes.values())), cell=cell, **dict(stored))
    return plan, PhaseGuide(phase_deg, grid.is_mirrored, grid.interpolation_error)
