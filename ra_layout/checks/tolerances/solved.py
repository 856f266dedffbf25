"""The tolerance study in full wave.

A solve for each trial would take an hour. So the antenna is solved with each cause at either limit, and with pairs of
them, and a trial's field is the quadratic through those. Two trials are then solved outright, to check it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, combinations

import numpy as np
from scipy import ndimage

from ra_layout.checks.tolerances.spreads import all_spreads
from ra_layout.checks.tolerances.study import ToleranceStudy, on_yield
from ra_layout.checks.tolerances.trials import realised_dbi, run_trials
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout
from ra_layout.progress import Progress
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.full_wave import SolvedRadiator
from ra_layout.radiation.net_gain import wanted_uv
from ra_layout.radiation.radiator import Radiator
from ra_layout.units import Complexes, Floats

_SAMPLES_A_BEAMWIDTH = 6
_MARGIN_BEAMWIDTHS = 1.5
_CHECKED_TRIALS = 2
_UNSURE_DB = 0.3
_LEAST_ACCEPTED = 0.01


@dataclass(frozen=True)
class SolvedStudy(ToleranceStudy):
    """Gain is realised gain, and each figure is the worst over the frequencies."""

    frequencies_ghz: tuple[float, ...]
    surface_error_db: float
    """The most by which a beam's gain was off, in the worst trial and a middling one."""


@dataclass(frozen=True, eq=False)
class _Patch(Radiator):
    """Part of a pattern, as splines on an even grid."""

    corner_uv: Floats
    step: float
    splines: Complexes
    """[co- or cross-polar, u, v], of the realised field. The second is left out where nothing asks for it."""
    s11: complex

    @property
    def resolution(self) -> float:
        return self.step * _SAMPLES_A_BEAMWIDTH

    @property
    def accepted(self) -> float:
        return max(1 - abs(self.s11) ** 2, _LEAST_ACCEPTED)

    def fields(self, uv: Floats) -> Complexes:
        at = np.moveaxis((uv - self.corner_uv) / self.step, -1, 0)
        fields = np.zeros((2, at[0].size), complex)
        for part, spline in enumerate(self.splines):
            fields[part] = ndimage.map_coordinates(spline, at.reshape(2, -1), prefilter=False)
        return np.asarray(fields.reshape(at.shape) * ((uv**2).sum(axis=-1) <= 1) / np.sqrt(self.accepted))


class _Surface:
    """At one frequency, from the patterns of the antenna as designed and of each variant.

    It spans the beams, or all the front half of space if a requirement looks beyond them.
    """

    def __init__(self, nominal: FarField) -> None:
        required = nominal.site.design.requirements
        resolution = nominal.radiator.resolution
        self._nominal = nominal
        self._step = resolution / _SAMPLES_A_BEAMWIDTH
        self._parts = 2 if required.crosspol_db or required.axial_ratio_db else 1
        margin = _MARGIN_BEAMWIDTHS * resolution
        spanned_uv = np.vstack([nominal.beams_uv, wanted_uv(nominal)])
        if (
            required.sidelobe_db
            or required.nulls_deg
            or required.has_mask
            or (required.crosspol_db and nominal.is_ring)
        ):
            spanned_uv = np.array([[-1.0, -1.0], [1.0, 1.0]])
        axes = (np.arange(part.min() - margin, part.max() + margin, self._step) for part in spanned_uv.T)
        self._uv = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        self._splines = [self._sampled(nominal)]
        self._s11 = [_s11_of(nominal)]

    def add(self, variant: FarField) -> None:
        # A phase that is common to the whole pattern changes nothing, and no quadratic would follow it.
        splines = self._sampled(variant)
        self._splines.append(splines * np.exp(1j * np.angle(np.vdot(splines, self._splines[0]))))
        self._s11.append(_s11_of(variant))

    def blend(self, weights: Floats) -> FarField:
        radiator = self._nominal.radiator
        splines = np.asarray(sum(weight * one for weight, one in zip(weights, self._splines, strict=True)))
        s11 = complex(weights @ self._s11)
        patch = _Patch(radiator.frequency_ghz, radiator.polarization, self._uv[0, 0], self._step, splines, s11)
        return FarField(self._nominal.site, patch)

    def _sampled(self, field: FarField) -> Complexes:
        # Past the horizon the field is held at its value there, since a step would make the spline ring.
        uv = self._uv / np.maximum(np.linalg.norm(self._uv, axis=-1, keepdims=True), 1)
        realised = field.radiator.fields(uv)[: self._parts] * np.sqrt(field.radiator.accepted)
        return np.array([ndimage.spline_filter(part, output=complex) for part in realised])


def _s11_of(field: FarField) -> complex:
    assert isinstance(field.radiator, SolvedRadiator)
    return field.radiator.solution.s11 or 0j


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


def studies_in_full_wave(
    layout: Layout, solve: Callable[[Floats], Iterator[Sequence[Sequence[FarField]]]], progress: Progress
) -> tuple[SolvedStudy, ...]:
    """One for each channel, from the same solves.

    `solve` takes the fractions [antenna, cause] of each cause's limit to the patterns [channel][frequency] of each
    antenna in turn. It moves all the feeds alike, and a channel is taken to feel only its own feed's move.
    """
    variants = variants_of(layout)
    stage = "Solving the tolerances in full wave"
    solves = len(variants) + _CHECKED_TRIALS
    progress(stage, 0, solves)
    solved = solve(variants)
    nominal = next(solved)
    surfaces = [[_Surface(field) for field in fields] for fields in nominal]
    progress(stage, 1, solves)
    for done, patterns in enumerate(solved, 2):
        progress(stage, done, solves)
        for surface, field in zip(chain(*surfaces), chain(*patterns), strict=True):
            surface.add(field)

    def blended(channel: int, fractions: Floats) -> list[FarField]:
        weights = quadratic_weights(variants, fractions)
        return [surface.blend(weights) for surface in surfaces[channel]]

    frequencies_ghz = [tuple(field.frequency_ghz for field in fields) for fields in nominal]
    results = [
        run_trials(view, partial(blended, channel), frequencies_ghz[channel], progress)
        for channel, view in enumerate(layout.channels)
    ]
    # The trials that are checked are those of the channel that suffers most.
    _, trials = min(results, key=lambda result: result[0].worst_gain_change_db)
    errors_db = [0.0] * len(results)
    checked = trials[[0, len(trials) // 2]]
    progress(stage, len(variants), solves)
    for done, (fractions, patterns) in enumerate(zip(checked, solve(checked), strict=True), len(variants) + 1):
        progress(stage, done, solves)
        for channel, fields in enumerate(patterns):
            for ours, true in zip(blended(channel, fractions), fields, strict=True):
                error_db = float(np.abs(realised_dbi(ours) - realised_dbi(true)).max())
                errors_db[channel] = max(errors_db[channel], error_db)
    return tuple(
        SolvedStudy(**vars(study), frequencies_ghz=own_ghz, surface_error_db=error_db)
        for (study, _), own_ghz, error_db in zip(results, frequencies_ghz, errors_db, strict=True)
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
