"""The tolerance study in full wave.

A solve for each trial would take an hour. So the antenna is solved with each cause at either limit, and with pairs of
them, and a trial's field is the quadratic through those. Two trials are then solved outright, to check it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import ndimage

from ra_layout.checks.tolerances import ToleranceStudy, all_spreads, on_yield, run_trials
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.progress import Progress
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.radiator import Radiator
from ra_layout.units import Complexes, Floats, to_db

_SAMPLES_A_BEAMWIDTH = 6
_MARGIN_BEAMWIDTHS = 1.5
_CHECKED_TRIALS = 2
_UNSURE_DB = 0.3


@dataclass(frozen=True)
class SolvedStudy(ToleranceStudy):
    """Gain is realised gain, and each figure is the worst over the frequencies."""

    frequencies_ghz: tuple[float, ...]
    surface_error_db: float
    """The most by which a beam's gain was off, in the worst trial and a middling one."""


@dataclass(frozen=True, eq=False)
class _Patch(Radiator):
    """The co-polar field round the beams, as a spline on an even grid."""

    corner_uv: Floats
    step: float
    spline: Complexes

    @property
    def resolution(self) -> float:
        return self.step * _SAMPLES_A_BEAMWIDTH

    def fields(self, uv: Floats) -> Complexes:
        at = np.moveaxis((uv - self.corner_uv) / self.step, -1, 0)
        co = ndimage.map_coordinates(self.spline, at.reshape(2, -1), prefilter=False).reshape(at.shape[1:])
        return np.array([co, 0 * co])


class _Surface:
    """At one frequency, from the patterns of the antenna as designed and of each variant."""

    def __init__(self, nominal: FarField) -> None:
        self._nominal, beams_uv, resolution = nominal, nominal.beams_uv, nominal.radiator.resolution
        self._step, margin = resolution / _SAMPLES_A_BEAMWIDTH, _MARGIN_BEAMWIDTHS * resolution
        axes = (np.arange(part.min() - margin, part.max() + margin, self._step) for part in beams_uv.T)
        self._uv = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        self._splines = [self._sampled(nominal)]

    def add(self, variant: FarField) -> None:
        # A phase that is common to the whole pattern changes nothing, and no quadratic would follow it.
        spline = self._sampled(variant)
        self._splines.append(spline * np.exp(1j * np.angle(np.vdot(spline, self._splines[0]))))

    def blend(self, weights: Floats) -> FarField:
        radiator, spline = self._nominal.radiator, np.tensordot(weights, self._splines, 1)
        patch = _Patch(radiator.frequency_ghz, radiator.polarization, self._uv[0, 0], self._step, spline)
        return FarField(self._nominal.site, patch)

    def _sampled(self, field: FarField) -> Complexes:
        realised = field.radiator.fields(self._uv)[0] * np.sqrt(field.radiator.accepted)
        return np.asarray(ndimage.spline_filter(realised, output=complex))


def variants_of(layout: Layout) -> Floats:
    """Fractions [variant, cause], the antenna as designed first. A sideways shift of the feed only steers the beams."""
    spreads = all_spreads(layout.design)
    alone = {
        cause: row for (cause, (limit, _)), row in zip(spreads.items(), np.eye(len(spreads)), strict=True) if limit
    }
    together = combinations([row for cause, row in alone.items() if cause not in ("feed x", "feed y")], 2)
    singles = (way * row for row in alone.values() for way in (-1, 1))
    return np.array([np.zeros(len(spreads)), *singles, *(first + second for first, second in together)])


def quadratic_weights(variants: Floats, fractions: Floats) -> Floats:
    """Of each variant, in the polynomial through them all. A variant brings one term: x, its square, or a product."""
    powers = np.where(variants < 0, 2, variants)
    terms = (np.vstack([fractions, variants])[:, None] ** powers).prod(axis=2)
    return np.asarray(np.linalg.solve(terms[1:].T, terms[0]))


def study_in_full_wave(
    layout: Layout, solve: Callable[[Floats], Sequence[FarField]], progress: Progress
) -> SolvedStudy:
    """`solve` takes the fraction of each cause's limit to the patterns of that antenna."""
    variants = variants_of(layout)
    stage, solves = "Solving the tolerances in full wave", len(variants) + _CHECKED_TRIALS
    progress(stage, 0, solves)
    nominal = solve(variants[0])
    surfaces = [_Surface(field) for field in nominal]
    for done, fractions in enumerate(variants[1:], 1):
        progress(stage, done, solves)
        for surface, field in zip(surfaces, solve(fractions), strict=True):
            surface.add(field)

    def blended(fractions: Floats) -> list[FarField]:
        weights = quadratic_weights(variants, fractions)
        return [surface.blend(weights) for surface in surfaces]

    (study, trials), error_db = run_trials(layout, blended, progress), 0.0
    for done, fractions in enumerate(trials[[0, len(trials) // 2]], len(variants)):
        progress(stage, done, solves)
        for ours, true in zip(blended(fractions), solve(fractions), strict=True):
            true_dbi = true.beam_gains_dbi + to_db(true.radiator.accepted)
            error_db = max(error_db, float(np.abs(ours.beam_gains_dbi - true_dbi).max()))
    return SolvedStudy(
        **vars(study), frequencies_ghz=tuple(f.frequency_ghz for f in nominal), surface_error_db=error_db
    )


def on_solved_yield(study: SolvedStudy) -> list[Finding]:
    findings = on_yield(study, " in full wave")
    if study.surface_error_db > _UNSURE_DB:
        message = (
            f"The full-wave yield is rough: a trial's gain was up to {study.surface_error_db:.1f} dB from a solve of "
            "it. The response changes too sharply within these tolerances. Tighten them, or choose a gentler element."
        )
        findings.append(Finding("warning", "yield-unsure", message, measured=study.surface_error_db, limit=_UNSURE_DB))
    return findings
