"""Will it still work as made? The effect of each tolerance, and the yield of all together.

The solver gives, at normal incidence and the design frequency, how each cause at either limit changes the
reflection of every size. In a trial the causes' logarithmic changes add, each on a parabola through its limits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from ra_layout.design import Design
from ra_layout.element.cell import UnitCell
from ra_layout.element.curve import Curve
from ra_layout.element.stackup import gaps, solder_mask
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.layout.directions import separation_deg
from ra_layout.layout.model import Layout
from ra_layout.progress import Progress, silent
from ra_layout.radiation.aperture import radiator
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.reflection import passive, reflected_wave
from ra_layout.solver.periodic.sweep import Sweep
from ra_layout.units import Complexes, Floats

# RO4003C at 1.524 mm is sold to +-0.102 mm.
_LAMINATE_FRACTION = 0.102 / 1.524
_MASK_FRACTION = 0.5


@dataclass(frozen=True)
class Effect:
    """The worst beam's change from the antenna as designed."""

    cause: str
    change: float
    unit: str
    gain_change_db: float
    pointing_deg: float
    null_depth_db: float | None


@dataclass(frozen=True)
class ToleranceStudy:
    effects: tuple[Effect, ...]
    trials: int
    seed: int
    yield_fraction: float
    failures: dict[str, int]
    """Trials past each limit; one may be past several."""
    worst_gain_change_db: float
    worst_pointing_deg: float
    worst_null_depth_db: float | None


def board_spreads(design: Design) -> dict[str, tuple[float, str]]:
    """Each cause that this board has, with its limit and unit."""
    given, top = design.tolerances, design.layers[0]
    permittivity, thickness_mm = given.permittivity, top.grade and top.grade.sold_mm.get(top.thickness_mm)
    if "permittivity" not in given.model_fields_set:
        permittivity = max(
            (layer.grade.permittivity_spread for layer in design.layers if layer.grade), default=permittivity
        )
    thickness_mm = thickness_mm or round(_LAMINATE_FRACTION * top.thickness_mm, 4)
    spreads = {
        "etch bias": (given.etch_mm, "mm"),
        "permittivity": (permittivity, ""),
        "laminate thickness": (thickness_mm if given.laminate_mm is None else given.laminate_mm, "mm"),
        "air gap": (given.air_gap_mm if gaps(design.cell) else 0.0, "mm"),
        "cover thickness": (_cover_spread_mm(design), "mm"),
    }
    return {cause: spread for cause, spread in spreads.items() if spread[0]}


def _cover_spread_mm(design: Design) -> float:
    if not design.cover:
        return 0.0
    fraction = _MASK_FRACTION if solder_mask(design.cell) else _LAMINATE_FRACTION
    given_mm = design.tolerances.cover_mm
    return round(fraction * design.cover[-1].thickness_mm, 4) if given_mm is None else given_mm


def perturbed(cell: UnitCell, cause: str, change: float) -> UnitCell:
    """Permittivity changes in every laminate, and the cover's thickness in its lowest layer.

    The laminate's changes in the top layer, and in proportion in any other that a sheet lies on. The air gap's changes
    in the first gap below each sheet.
    """
    if cause == "etch bias":
        return replace(cell, etch_bias_mm=cell.etch_bias_mm + change)
    stack, top, open_ = list(cell.stack), len(cell.cover), gaps(cell)
    if cause == "permittivity":
        key, changes = "permittivity", {i: change for i, layer in enumerate(stack) if not layer.is_spacer}
    elif cause == "laminate thickness":
        solid = [top + sheet - 1 for sheet in cell.sheets if sheet not in open_]
        key, changes = "thickness_mm", {i: change * (stack[i].thickness_mm / stack[top].thickness_mm) for i in solid}
    elif cause == "air gap":
        below = ([gap for gap in open_ if gap >= sheet] for sheet in cell.sheets)
        key, changes = "thickness_mm", {top + numbers[0] - 1: change for numbers in below if numbers}
    else:
        key, changes = "thickness_mm", {top - 1: change}
    for index, step in changes.items():
        if (value := getattr(stack[index], key) + step) < 1e-3 and key == "thickness_mm":
            raise InputError(f"tolerances: the spread of the {cause} is as large as the layer. Make it smaller.")
        stack[index] = stack[index].model_copy(update={key: max(value, 1.0) if key == "permittivity" else value})
    return replace(cell, cover=tuple(stack[:top]), layers=tuple(stack[top:]))


class Variations:
    """The far field of one layout under any mix of errors."""

    def __init__(self, layout: Layout, simulate: Callable[[Sweep], Curve], progress: Progress = silent) -> None:
        design, self.layout = layout.design, layout
        self.spreads = board_spreads(design)
        low, high = layout.size_range_mm
        used = (max(low, layout.size_mm.min() - 0.01), min(high, layout.size_mm.max() + 0.01))
        cells = [
            perturbed(design.etched_cell, cause, way * limit)
            for cause, (limit, _) in self.spreads.items()
            for way in (-1, 1)
        ]
        for cell in cells:
            if fault := cell.fault(used[0]) or cell.fault(used[1]):
                raise InputError(f"tolerances.etch_mm: with this bias {fault}. Widen the traces and gaps.")
        # Only differences are used, and the coarse mesh's error is common to both sides of one.
        sweep = Sweep(design.etched_cell, used, (design.frequency_ghz,), accuracy="draft", adaptive=True)
        logs = []
        for done, cell in enumerate([design.etched_cell, *cells] if cells else []):
            progress("Simulating tolerances", done, len(cells) + 1)
            curve = simulate(replace(sweep, cell=cell))
            # TM is x and TE is y.
            log = np.log(curve.magnitude[0, 0, ::-1, 0]), np.radians(curve.phase_deg[0, 0, ::-1, 0])
            level, phase = (PchipInterpolator(curve.sizes_mm, part, axis=1)(layout.size_mm) for part in log)
            logs.append(level + 1j * phase)
        changes = np.reshape([log - logs[0] for log in logs[1:]], (-1, 2, 2, layout.size_mm.size))
        turns = np.round(np.median(changes.imag, axis=-1, keepdims=True) / (2 * np.pi))
        self._changes: Complexes = changes - 2j * np.pi * turns

    def far_field(self, fractions: Floats, feed_shift_mm: Floats) -> FarField:
        """With each of `spreads` at this fraction of its limit, and the feed moved."""
        layout, frequency_ghz = self.layout, self.layout.design.frequency_ghz
        shares = np.column_stack([fractions * (fractions - 1), fractions * (fractions + 1)]) / 2
        moved = replace(layout, feed=replace(layout.feed, shift_mm=tuple(feed_shift_mm)))
        field = reflected_wave(moved, frequency_ghz, layout.size_mm) * np.exp(np.tensordot(shares, self._changes, 2))
        incident = moved.feed.wave(frequency_ghz, layout.x_mm, layout.y_mm)
        return FarField(layout, radiator(layout, frequency_ghz, passive(field, incident)))


def study_tolerances(layout: Layout, simulate: Callable[[Sweep], Curve], progress: Progress = silent) -> ToleranceStudy:
    variations, feed_mm = Variations(layout, simulate, progress), layout.design.tolerances.feed_mm
    return run_trials(layout, lambda parts: [variations.far_field(parts[:-3], parts[-3:] * feed_mm)], progress)[0]


def all_spreads(design: Design) -> dict[str, tuple[float, str]]:
    """The board's causes, and then the feed's three."""
    feed_mm = 0.0 if design.feed.is_plane_wave else design.tolerances.feed_mm
    return board_spreads(design) | {f"feed {axis}": (feed_mm, "mm") for axis in "xyz"}


def run_trials(
    layout: Layout, fields_of: Callable[[Floats], Sequence[FarField]], progress: Progress
) -> tuple[ToleranceStudy, Floats]:
    """Gives the trials too, as fractions of each cause's limit [trial, cause], with the greatest loss of gain first.

    `fields_of` takes such fractions to the pattern at each frequency that counts.
    """
    limits, spreads = layout.design.tolerances, all_spreads(layout.design)
    nominal = fields_of(np.zeros(len(spreads)))

    def outcome(fractions: Floats) -> tuple[float, float, float | None]:
        pairs = list(zip(fields_of(fractions), nominal, strict=True))
        return (
            min(float((field.beam_gains_dbi - meant.beam_gains_dbi).min()) for field, meant in pairs),
            max(float(separation_deg(field.beams_uv, meant.beams_uv).max()) for field, meant in pairs),
            min((field.null_depth_db for field, _ in pairs if field.null_depth_db is not None), default=None),
        )

    effects = tuple(
        Effect(cause, way * limit, unit, *outcome(way * alone))
        for (cause, (limit, unit)), alone in zip(spreads.items(), np.eye(len(spreads)), strict=True)
        for way in (-1, 1)
        if limit
    )
    trials, drawn = [], np.random.default_rng(limits.seed).uniform(-1, 1, (limits.trials, len(spreads)))
    for done, fractions in enumerate(drawn):
        progress("Monte Carlo trials", done, limits.trials)
        trials.append(outcome(fractions))
    gain_db, pointing_deg, null_db = np.array(trials, dtype=float).T
    wants_null = layout.design.pattern.has_null or "min_null_depth_db" in limits.model_fields_set
    failed = {
        "gain": gain_db < -limits.max_gain_loss_db,
        "pointing": pointing_deg > limits.max_pointing_deg,
        "null depth": (null_db < limits.min_null_depth_db) & wants_null,
    }
    study = ToleranceStudy(
        effects,
        limits.trials,
        limits.seed,
        float(1 - np.any(list(failed.values()), axis=0).mean()),
        {name: int(flags.sum()) for name, flags in failed.items()},
        float(gain_db.min()),
        float(pointing_deg.max()),
        None if np.isnan(null_db).all() else float(np.nanmin(null_db)),
    )
    return study, drawn[np.argsort(gain_db, kind="stable")]


def on_yield(study: ToleranceStudy, where: str = "") -> list[Finding]:
    failures = ", ".join(f"{count} on {name}" for name, count in study.failures.items() if count)
    message = (
        f"Yield within the tolerances is {study.yield_fraction:.1%}{where}: of {study.trials} trials, {failures} fail."
    )
    return [Finding("warning", "yield", message, measured=study.yield_fraction)] if failures else []
