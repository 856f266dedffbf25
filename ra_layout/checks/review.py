"""All the evidence on one layout, as the summary and the report present it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ra_layout.checks.curve_match import match_layout
from ra_layout.checks.goals import Goal, fragile, judge, missed, unshaped
from ra_layout.checks.rules import check_stock
from ra_layout.checks.solved_tolerances import SolvedStudy, on_solved_yield
from ra_layout.checks.tolerances import ToleranceStudy, on_yield
from ra_layout.checks.verdict import judge_antenna
from ra_layout.element.curve import Curve
from ra_layout.element.response import first_angle
from ra_layout.findings import Finding, passed
from ra_layout.layout.model import Layout
from ra_layout.progress import Progress, silent
from ra_layout.radiation.band import Band, sweep_band
from ra_layout.radiation.far_field import far_field
from ra_layout.radiation.feed_effects import FeedEffects, feed_effects
from ra_layout.radiation.full_wave import FullWave
from ra_layout.radiation.loss_budget import LossBudget, loss_budget
from ra_layout.radiation.quantisation import Quantisation, quantisation_of
from ra_layout.radiation.reflection import light
from ra_layout.solver.periodic.sweep import Sweep


@dataclass(frozen=True)
class IncidenceEffect:
    """What each cell's own angle changes, against reading the same sizes off the normal-incidence curve."""

    rms_phase_deg: float
    max_phase_deg: float
    gain_change_db: float


@dataclass(frozen=True)
class SolvedChecks:
    """The goals and the tolerances in full wave. Each is empty where it was not asked for."""

    goals: tuple[Goal, ...]
    second_opinion: tuple[Goal, ...]
    """The same goals with a larger basis, and the edge treated another way."""
    tolerances: SolvedStudy | None


@dataclass(frozen=True, eq=False)
class Review:
    layout: Layout
    band: Band
    budget: LossBudget
    """Of the strongest beam."""
    feed: FeedEffects
    goals: tuple[Goal, ...]
    incidence: IncidenceEffect | None
    tolerances: ToleranceStudy | None
    our_curve: Curve | None
    """Where the design brings its own: our solver's, to lay under it."""
    full_wave: FullWave | None
    solved_checks: SolvedChecks
    findings: tuple[Finding, ...]
    quantisation: Quantisation | None
    read_back: tuple[str, ...] = ()
    """The files that were read again and laid against the layout."""

    @property
    def passed(self) -> bool:
        return passed(self.findings)


def review_layout(
    layout: Layout,
    simulate: Callable[[Sweep], Curve],
    tolerances: ToleranceStudy | None = None,
    progress: Progress = silent,
    full_wave: FullWave | None = None,
    second_opinion: FullWave | None = None,
    solved_tolerances: SolvedStudy | None = None,
) -> Review:
    band = sweep_band(layout, progress)
    strongest = int(band.centre.beam_gains_dbi.round(6).argmax())
    budget, feed = loss_budget(band.centre, band.ideal, strongest, _copper_share(layout, simulate)), feed_effects(band)
    quantisation = quantisation_of(layout, band)
    if layout.is_shaped:
        budget = replace(budget, shaping_db=budget.phase_error_db, phase_error_db=0.0)
    elif quantisation:
        step_db = quantisation.loss_db
        budget = replace(budget, quantisation_db=step_db, phase_error_db=budget.phase_error_db - step_db)
    goals = judge(layout) if layout.design.has_goals else ()
    by_solves = (judge(layout, one) if goals and one else () for one in (full_wave, second_opinion))
    solved = SolvedChecks(next(by_solves), next(by_solves), solved_tolerances)
    deciding = (solved.goals, " in full wave") if full_wave else (goals, "")
    findings = [
        *layout.findings,
        *judge_antenna(layout, band, budget, feed, full_wave),
        *missed(*deciding),
        *(unshaped(*deciding) if layout.is_shaped else ()),
        *fragile(solved.goals, solved.second_opinion),
        *check_stock(layout.design),
    ]
    ours = None
    if layout.design.element.curve:
        ours, match = match_layout(layout, simulate)
        findings.append(match)
    if solved_tolerances:
        findings += on_solved_yield(solved_tolerances)
    elif tolerances:
        findings += on_yield(tolerances)
    incidence = _incidence_effect(layout, band)
    return Review(
        layout, band, budget, feed, goals, incidence, tolerances, ours, full_wave, solved, tuple(findings), quantisation
    )


def _copper_share(layout: Layout, simulate: Callable[[Sweep], Curve]) -> float | None:
    """Of the cells' loss at normal incidence: what goes when the same cell is solved with perfect copper."""
    if layout.curve.cell is None:
        return None
    if layout.curve.cell.get("conductivity_s_per_m") is None:
        return 0.0
    design, cells = layout.design, np.arange(layout.x_mm.size)
    perfect = replace(design.etched_cell, conductivity_s_per_m=None)
    sweep = Sweep(
        perfect, layout.size_range_mm, (design.frequency_ghz,), accuracy=design.solver.accuracy, adaptive=True
    )
    lit = [light(replace(layout, curve=c), design.frequency_ghz) for c in (first_angle(layout.curve), simulate(sweep))]
    whole, dielectric = (np.abs(one.incident) @ (1 - np.abs(one.at(cells, layout.size_mm))) for one in lit)
    return float(np.clip(1 - dielectric / max(whole, 1e-12), 0, 1))


def _incidence_effect(layout: Layout, band: Band) -> IncidenceEffect | None:
    if layout.curve.theta_deg.size == 1:
        return None
    normal = replace(layout, curve=first_angle(layout.curve))
    reflection = light(normal, layout.design.frequency_ghz).at(np.arange(layout.x_mm.size), layout.size_mm)
    change_deg = np.abs(np.angle(np.exp(1j * np.radians(layout.achieved_phase_deg)) * reflection.conj(), deg=True))
    gain_db = band.centre.beam_gains_dbi.mean() - far_field(normal).beam_gains_dbi.mean()
    return IncidenceEffect(float(np.sqrt(np.mean(change_deg**2))), float(change_deg.max()), float(gain_db))
