"""Will it still work as made? The effect of each tolerance, and the yield of all together.

The solver gives, at normal incidence and the design frequency, how each cause at either limit changes the
reflection of every cell. In a trial the causes' logarithmic changes add, each on a parabola through its limits.
A design with requirements is studied at its band's ends too, and a trial that misses one fails.
"""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from ra_layout.checks.reflection_changes import head_on_sweep, log_change, matrix_exp
from ra_layout.checks.requirements import Requirement, judge_requirements, net_samples
from ra_layout.design import Design
from ra_layout.element import faults
from ra_layout.element.cell import UnitCell
from ra_layout.element.curve import Curve
from ra_layout.element.stackup import gaps, solder_mask
from ra_layout.element.variables import Variables, spanning
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.layout.directions import separation_deg
from ra_layout.layout.model import Layout
from ra_layout.progress import Progress, silent
from ra_layout.radiation.aperture import ApertureRadiator, cells_radiator
from ra_layout.radiation.bare_board import bare_board
from ra_layout.radiation.far_field import FarField, far_field
from ra_layout.radiation.reflection import passive, reflected_wave
from ra_layout.solver.periodic.request import Sweep
from ra_layout.units import Bools, Complexes, Floats, to_db

# RO4003C at 1.524 mm is sold to +-0.102 mm.
_LAMINATE_FRACTION = 0.102 / 1.524
_MASK_FRACTION = 0.5
_MARGIN = 0.01
"""In mm or degrees."""


@dataclass(frozen=True)
class Effect:
    """The worst beam's change from the antenna as designed."""

    cause: str
    change: float
    unit: str
    gain_change_db: float
    pointing_deg: float
    null_depth_db: float | None


@dataclass(frozen=True, eq=False)
class Trials:
    """What became of each trial."""

    within_limits: Bools
    """Whether it keeps the limits of `[tolerances]`."""
    margins: Floats
    """[trial, requirement]."""
    nominal_margins: Floats
    """Those of the antenna as designed, in the study's own model and frequencies."""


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
    each: Trials = dataclasses.field(compare=False, repr=False)

    def held_to(self, requirements: Sequence[Requirement]) -> Self:
        """With every trial failed that misses one of these.

        The study has fewer frequencies than the verdict, and in full wave no edge. So it gives only the change that a
        trial makes, which is added to the verdict's own figure: in degrees, or for a level in amplitude.
        """
        good = self.each.within_limits
        failures = dict(self.failures)
        for required, margins, nominal in zip(
            requirements, self.each.margins.T, self.each.nominal_margins, strict=True
        ):
            if required.unit == "deg":
                missed = required.margin + margins - nominal < 0
            else:
                missed = 10 ** (-required.margin / 20) + 10 ** (-margins / 20) - 10 ** (-nominal / 20) > 1
            failures[f"required {required.name}"] = int(missed.sum())
            good = good & ~missed
        return replace(self, yield_fraction=float(good.mean()), failures=failures)

    def figures(self) -> dict[str, Any]:
        """As the JSON files hold them."""
        return {key: value for key, value in asdict(self).items() if key != "each"}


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
        design = layout.design
        self.layout = layout
        self.spreads = board_spreads(design)
        edges_ghz = () if design.requirements.is_empty else layout.band_ghz
        self.frequencies_ghz = sorted({design.frequency_ghz, *edges_ghz})
        cells = [
            perturbed(design.etched_cell, cause, way * limit)
            for cause, (limit, _) in self.spreads.items()
            for way in (-1, 1)
        ]
        changes = _solved_changes(layout, cells, self.frequencies_ghz, simulate, progress) if cells else []
        # [cause, lower or upper limit, frequency, cell, x or y, x or y].
        self._changes: Complexes = np.reshape(changes, (-1, 2, len(self.frequencies_ghz), layout.x_mm.size, 2, 2))

    def far_field(self, fractions: Floats, feed_shift_mm: Floats, frequency_ghz: float | None = None) -> FarField:
        """With each of `spreads` at this fraction of its limit, and the feed moved."""
        layout = self.layout
        frequency_ghz = frequency_ghz or layout.design.frequency_ghz
        changes = self._changes[:, :, self.frequencies_ghz.index(frequency_ghz)]
        # The parabola through no change at 0, and each limit's at -1 and 1.
        shares = np.column_stack([fractions * (fractions - 1), fractions * (fractions + 1)]) / 2
        factors = matrix_exp(np.tensordot(shares, changes, 2))

        moved = layout
        if not layout.design.feed.is_plane_wave:
            moved = replace(layout, feed=replace(layout.feed, shift_mm=tuple(feed_shift_mm)))
        reflected = np.einsum("cpq,qc->pc", factors, reflected_wave(moved, frequency_ghz, layout.values))
        incident = moved.feed.wave(frequency_ghz, layout.x_mm, layout.y_mm)
        cells = cells_radiator(layout, frequency_ghz, passive(reflected, incident))
        return FarField(layout, replace(cells, bare=bare_board(moved, frequency_ghz)))


def _solved_changes(
    layout: Layout,
    cells: Sequence[UnitCell],
    frequencies_ghz: Sequence[float],
    simulate: Callable[[Sweep], Curve],
    progress: Progress,
) -> list[list[Complexes]]:
    """For each of these cells and each frequency, its `log_change` from the design's cell, at the layout's values."""
    used = _ranges_in_use(layout)
    for cell in cells:
        if cell.etch_bias_mm != layout.design.etched_cell.etch_bias_mm:
            _refuse_unetchable(cell, used)
    # Only differences are used, and the coarse mesh's error is common to both sides of one.
    sweep = head_on_sweep(layout.design.etched_cell, used, frequencies_ghz, "draft")
    progress("Simulating tolerances", 0, len(cells) + 1)
    nominal = simulate(sweep)
    if len(used) > 1:
        # The same samples for every cause, so that the error between them is common too.
        sweep = replace(sweep, axes=tuple((name, tuple(axis.tolist())) for name, axis in nominal.axes.items()))
        sweep = replace(sweep, adaptive=False)
    changes = []
    for done, cell in enumerate(cells, 1):
        progress("Simulating tolerances", done, len(cells) + 1)
        changed = simulate(replace(sweep, cell=cell))
        changes.append([log_change(nominal, changed, at_ghz, layout.values) for at_ghz in frequencies_ghz])
    return changes


def _ranges_in_use(layout: Layout) -> Variables:
    """A little wider than the values, so that none is a single point."""
    return tuple(
        replace(allowed, low=max(allowed.low, used.low - _MARGIN), high=min(allowed.high, used.high + _MARGIN))
        for allowed, used in zip(layout.variables, spanning(layout.variable_names, layout.values), strict=True)
    )


def _refuse_unetchable(cell: UnitCell, used: Variables) -> None:
    if fault := faults.range_fault(cell, used):
        raise InputError(f"tolerances.etch_mm: with this bias, {fault}. Widen the traces and gaps.")


def study_tolerances(layout: Layout, simulate: Callable[[Sweep], Curve], progress: Progress = silent) -> ToleranceStudy:
    variations, feed_mm = Variations(layout, simulate, progress), layout.design.tolerances.feed_mm

    def fields_of(fractions: Floats) -> list[FarField]:
        return [variations.far_field(fractions[:-3], fractions[-3:] * feed_mm, f) for f in variations.frequencies_ghz]

    return run_trials(layout, fields_of, [layout.design.frequency_ghz], progress)[0]


def all_spreads(design: Design) -> dict[str, tuple[float, str]]:
    """The board's causes, and then the feed's three."""
    feed_mm = 0.0 if design.feed.is_plane_wave else design.tolerances.feed_mm
    return board_spreads(design) | {f"feed {axis}": (feed_mm, "mm") for axis in "xyz"}


def realised_dbi(field: FarField) -> Floats:
    """Each beam's peak, less the mismatch of a horn that was solved."""
    return field.beam_gains_dbi + to_db(field.radiator.accepted)


def run_trials(
    layout: Layout, fields_of: Callable[[Floats], Sequence[FarField]], limited_ghz: Sequence[float], progress: Progress
) -> tuple[ToleranceStudy, Floats]:
    """Gives the trials too, as fractions of each cause's limit [trial, cause], with the greatest loss of gain first.

    `fields_of` takes such fractions to the pattern at each frequency. The requirements hold at all of those, and the
    limits of `[tolerances]` at `limited_ghz`.
    """
    limits, spreads = layout.design.tolerances, all_spreads(layout.design)
    nominal = fields_of(np.zeros(len(spreads)))

    is_solved = not isinstance(nominal[0].radiator, ApertureRadiator)
    has_requirements = not layout.design.requirements.is_empty
    estimators = [far_field(layout, one.frequency_ghz) for one in nominal] if is_solved and has_requirements else None

    def margins(fields: Sequence[FarField]) -> list[float]:
        samples = net_samples(fields, estimators) if has_requirements else []
        return [required.margin for required in judge_requirements(layout, samples, is_solved)]

    def outcome(fields: Sequence[FarField]) -> tuple[float, float, float | None]:
        pairs = [pair for pair in zip(fields, nominal, strict=True) if pair[0].frequency_ghz in limited_ghz]
        return (
            min(float((realised_dbi(field) - realised_dbi(meant)).min()) for field, meant in pairs),
            max(float(separation_deg(field.beams_uv, meant.beams_uv).max()) for field, meant in pairs),
            min((field.null_depth_db for field, _ in pairs if field.null_depth_db is not None), default=None),
        )

    effects = tuple(
        Effect(cause, way * limit, unit, *outcome(fields_of(way * alone)))
        for (cause, (limit, unit)), alone in zip(spreads.items(), np.eye(len(spreads)), strict=True)
        for way in (-1, 1)
        if limit
    )
    trials, drawn = [], np.random.default_rng(limits.seed).uniform(-1, 1, (limits.trials, len(spreads)))
    trial_margins = []
    for done, fractions in enumerate(drawn):
        progress("Monte Carlo trials", done, limits.trials)
        fields = fields_of(fractions)
        trials.append(outcome(fields))
        trial_margins.append(margins(fields))
    gain_db, pointing_deg, null_db = np.array(trials, dtype=float).T
    wants_null = layout.design.pattern.has_null or "min_null_depth_db" in limits.model_fields_set
    failed = {
        "gain": gain_db < -limits.max_gain_loss_db,
        "pointing": pointing_deg > limits.max_pointing_deg,
        "null depth": (null_db < limits.min_null_depth_db) & wants_null,
    }
    within_limits = ~np.any(list(failed.values()), axis=0)
    study = ToleranceStudy(
        effects,
        limits.trials,
        limits.seed,
        float(within_limits.mean()),
        {name: int(flags.sum()) for name, flags in failed.items()},
        float(gain_db.min()),
        float(pointing_deg.max()),
        None if np.isnan(null_db).all() else float(np.nanmin(null_db)),
        Trials(within_limits, np.array(trial_margins), np.array(margins(nominal))),
    )
    return study, drawn[np.argsort(gain_db, kind="stable")]


def on_yield(study: ToleranceStudy, where: str = "") -> list[Finding]:
    failures = ", ".join(f"{count} on {name}" for name, count in study.failures.items() if count)
    message = (
        f"Yield within the tolerances is {study.yield_fraction:.1%}{where}: of {study.trials} trials, {failures} fail."
    )
    return [Finding("warning", "yield", message, measured=study.yield_fraction)] if failures else []
