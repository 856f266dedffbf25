"""Curves: the solver run over sizes, in parallel, finely enough that the phase unwraps safely."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.element.curve import MESH_ERROR, Curve, at_indices
from ra_layout.element.faults import range_fault
from ra_layout.element.variables import SIZE, Variable
from ra_layout.errors import InputError
from ra_layout.progress import Progress, silent
from ra_layout.solver.accuracy import PRESETS, REFINED, Accuracy
from ra_layout.solver.periodic.solve import Problem, pose, solve
from ra_layout.solver.workers import in_order, local_workers
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats, wrap_deg

REVISION = 1
"""Raise this when results change, so that cached curves are simulated again."""
MAX_SAMPLES = 500_000
"""At two rows each, the most that a curve file can hold and still be read back."""
MAX_WAVES = 10_000
MAX_PITCH_WAVELENGTHS = 3.0

_FIRST_SIZES = 15
_MAX_HALVINGS = 7
# Oblique waves excite narrow resonances of their own; chasing each of those would never end.
_MAX_OBLIQUE_HALVINGS = 2
_SAFE_STEP_DEG = 90.0
_SMOOTH_STEP_DEG = 45.0
_SMOOTH_ERROR_DEG = 2.0


@dataclass(frozen=True)
class Sweep:
    """What to simulate. Lists rise. With `adaptive`, `sizes_mm` gives only the ends of the range."""

    cell: UnitCell
    sizes_mm: tuple[float, ...]
    frequencies_ghz: tuple[float, ...]
    theta_deg: tuple[float, ...] = (0.0,)
    phi_deg: tuple[float, ...] = (0.0,)
    accuracy: str = "normal"
    adaptive: bool = False

    def stored_as(self) -> dict[str, object]:
        return {**vars(self), "cell": self.cell.identity()}


def solve_sweep(sweep: Sweep, progress: Progress = silent, executor: Executor | None = None) -> Curve:
    _refuse_impossible(sweep)
    asked = np.array(sweep.sizes_mm)
    pending = np.linspace(asked[0], asked[-1], _FIRST_SIZES).round(6) if sweep.adaptive else _bridged(sweep)
    solved: dict[float, Complexes] = {}
    pool = executor or local_workers()
    for halvings in range(_MAX_HALVINGS + 1):
        total = len(solved) + pending.size
        jobs = [(sweep, PRESETS[sweep.accuracy], size) for size in pending.tolist()]
        for size, matrix in zip(pending.tolist(), in_order(pool, _solve_size, jobs), strict=True):
            solved[size] = matrix
            progress("Simulating the cell", len(solved), total)
        curve = _assemble(sweep, solved)
        coarse = _too_coarse(curve, sweep.adaptive, halvings)
        pending = np.setdiff1d((curve.sizes_mm[:-1] + curve.sizes_mm[1:])[coarse].round(9) / 2, curve.sizes_mm)
        if not pending.size:
            break
    if sweep.adaptive:
        return curve
    # Two sizes that differ only by rounding share one solve, and each keeps its own value.
    return replace(at_indices(curve, [np.searchsorted(curve.sizes_mm, asked)]), axes={SIZE: asked})


def with_error_estimate(
    sweep: Sweep, curve: Curve, progress: Progress = silent, executor: Executor | None = None
) -> Curve:
    """The curve with a line on how far a finer mesh moves it, at its steepest size and its largest."""
    phase = curve.phase_deg[0, 0]
    slope = np.abs(np.diff(phase) / np.diff(curve.sizes_mm)).max(axis=(0, 1))
    probes = sorted({int(slope.argmax()) if slope.size else 0, curve.sizes_mm.size - 1})
    first = replace(sweep, theta_deg=sweep.theta_deg[:1], phi_deg=sweep.phi_deg[:1])
    moved_deg = 0.0
    pool = executor or local_workers()
    progress("Estimating the mesh error", 0, len(probes))
    jobs = [(first, REFINED[sweep.accuracy], float(curve.sizes_mm[i])) for i in probes]
    for done, (i, matrix) in enumerate(zip(probes, in_order(pool, _solve_size, jobs), strict=True), 1):
        finer = np.degrees(np.angle(np.einsum("fpp->pf", matrix[0, 0])))
        moved_deg = max(moved_deg, float(np.abs(wrap_deg(finer - phase[..., i])).max()))
        progress("Estimating the mesh error", done, len(probes))
    line = f"{MESH_ERROR} {moved_deg:.1f} deg at the steepest and largest size."
    return replace(curve, source=(*curve.source, line), mesh_error_deg=round(moved_deg, 1))


def _refuse_impossible(sweep: Sweep) -> None:
    waves = len(sweep.frequencies_ghz) * len(sweep.theta_deg) * len(sweep.phi_deg)
    if waves > MAX_WAVES or waves * len(sweep.sizes_mm) > MAX_SAMPLES:
        raise InputError(
            f"the sweep is past the limit of {MAX_WAVES:,} pairs of frequency and angle, or {MAX_SAMPLES:,} "
            "samples in all. Take larger steps, or split it."
        )
    wavelengths = sweep.cell.pitch_mm * sweep.frequencies_ghz[-1] / LIGHT_MM_GHZ
    if not 1e-3 <= wavelengths <= MAX_PITCH_WAVELENGTHS:
        raise InputError(
            f"aperture.pitch_mm: is {wavelengths:.3g} wavelengths at {sweep.frequencies_ghz[-1]:g} GHz, and the solver "
            f"takes 0.001 to {MAX_PITCH_WAVELENGTHS:g}. Reflectarrays use 0.3 to 0.6; check pitch and frequency."
        )
    if waves * wavelengths**2 > MAX_WAVES / 4:  # each wave holds a number of orders that grows as this square
        raise InputError(
            f"the sweep has too many frequencies and angles ({waves:,}) for a pitch of {wavelengths:.2f} wavelengths. "
            "Narrow the band, or split the sweep."
        )
    if fault := range_fault(sweep.cell, (Variable(SIZE, sweep.sizes_mm[0], sweep.sizes_mm[-1]),)):
        raise InputError(f"{fault}. Narrow the sizes, or change the element.")


def _solve_size(job: tuple[Sweep, Accuracy, float]) -> Complexes:
    sweep, accuracy, size_mm = job
    return solve(_posed(sweep, accuracy), size_mm)


@lru_cache(maxsize=2)
def _posed(sweep: Sweep, accuracy: Accuracy) -> Problem:
    return pose(
        sweep.cell, np.array(sweep.frequencies_ghz), np.array(sweep.theta_deg), np.array(sweep.phi_deg), accuracy
    )


def _bridged(sweep: Sweep) -> Floats:
    """The sizes asked for, and more in any gap so wide that a whole turn of phase could hide in it."""
    sizes = np.array(sweep.sizes_mm)
    counts = np.ceil(np.diff(sizes) / (sweep.cell.pitch_mm / 24) - 1e-9).astype(int)
    bridges = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(sizes, sizes[1:], counts, strict=False)]
    return np.concatenate([*bridges, sizes[-1:]])


def _assemble(sweep: Sweep, solved: dict[float, Complexes]) -> Curve:
    sizes = sorted(solved)
    conductivity = sweep.cell.conductivity_s_per_m
    metal = f"copper of {conductivity:g} S/m" if conductivity else "perfect conductor"
    plane = "the cover's top face" if sweep.cell.cover else "the copper plane"
    return Curve.from_matrix(
        np.stack([solved[size] for size in sizes], axis=3),
        sizes_mm=np.array(sizes),
        frequencies_ghz=np.array(sweep.frequencies_ghz),
        theta_deg=np.array(sweep.theta_deg),
        phi_deg=np.array(sweep.phi_deg),
        cell=sweep.cell.identity(),
        source=(
            f"Simulated by ra-layout's periodic method of moments (revision {REVISION}, accuracy {sweep.accuracy}): "
            f"infinite array, {metal}, no thickness, phase at {plane}.",
        ),
    )


def _too_coarse(curve: Curve, smooth: bool, halvings: int) -> np.ndarray:
    """The steps of size to halve: unsafe to unwrap or, with `smooth`, too long to interpolate over."""
    steps = np.diff(curve.phase_deg)
    # Phase falls with size, so a marked rise is a lost turn.
    unsafe = (steps < -_SAFE_STEP_DEG) | (steps > _SMOOTH_STEP_DEG / 2)
    coarse = np.asarray((unsafe if halvings < _MAX_OBLIQUE_HALVINGS else unsafe[:1]).any(axis=(0, 1, 2, 3)))
    if not smooth:
        return coarse
    if halvings == 0:
        return np.ones_like(coarse)
    coarse |= (np.abs(steps[0]) > _SMOOTH_STEP_DEG).any(axis=(0, 1, 2))
    from scipy.interpolate import PchipInterpolator  # a third of a worker's start-up, were it imported above

    # Drop every other size and see how well the rest predict it. The full set is some eight times better.
    sizes, phase = curve.sizes_mm, curve.phase_deg[0]
    kept = np.unique([*range(0, sizes.size, 2), sizes.size - 1])
    error = np.abs(PchipInterpolator(sizes[kept], phase[..., kept], axis=-1)(sizes) - phase).max(axis=(0, 1, 2))
    return np.asarray(coarse | (np.maximum(error[:-1], error[1:]) > 3 * _SMOOTH_ERROR_DEG))
