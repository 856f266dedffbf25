"""Permittivity, air gap and etch bias, fitted to the phases of measured coupons."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.optimize import least_squares

from ra_layout.checks.tolerances import board_spreads, perturbed
from ra_layout.design import Design
from ra_layout.element.cell import UnitCell
from ra_layout.element.stackup import gaps
from ra_layout.element.variables import probes, spanning
from ra_layout.findings import Finding
from ra_layout.units import Complexes, Floats

# Residuals beyond this count less and less, so that a needle resonance or a stray mode cannot steer the fit.
_NOISE_DEG = 2.0
_SEAT_MM = 0.05
"""How well a coupon's face is likely to lie in the short's plane."""
_POOR_DEG = 10.0
_ERROR_PER_REFINEMENT = 2.0
"""The solver's error at an edge about halves with the mesh, so one refinement shows half of it: 1 + 1/2 + ..."""


@dataclass(frozen=True)
class Fitted:
    name: str
    keys: tuple[tuple[str, float], ...]
    """The design file's keys, with their new values."""
    change: float
    uncertainty: float
    """Two standard deviations of the scatter, plus the whole of the solver's own error."""


@dataclass(frozen=True, eq=False)
class Fit:
    values: tuple[Fitted, ...]
    seat_mm: float
    """How far behind the short's plane the coupons seem to lie."""
    cell: UnitCell
    rms_before_deg: float
    rms_deg: Floats
    """Of each coupon, after the fit."""
    findings: tuple[Finding, ...]


def fit_coupons(
    design: Design,
    coupon_values: Floats,
    measured: Complexes,
    beta: Floats,
    predict: Callable[[Sequence[UnitCell], bool], Complexes],
) -> Fit:
    """`predict` gives S11 [cell, coupon, frequency], on a finer mesh if asked. `beta` is the guide's wavenumber."""
    start = design.etched_cell
    reach = _reach(design, coupon_values)
    causes, scale = list(reach), np.array([*reach.values(), 1.0])
    solved: dict[bytes, Complexes] = {}

    def cell_at(x: Floats) -> UnitCell:
        return reduce(lambda cell, pair: perturbed(cell, *pair), zip(causes, (x * scale).tolist(), strict=False), start)

    def errors_deg(s11: Complexes, seat_mm: float) -> Floats:
        """Where either magnitude dips, the phase says little."""
        apart = np.angle(measured * s11.conj() * np.exp(2j * beta * seat_mm), deg=True)
        return np.asarray(apart * np.minimum(np.abs(measured), np.abs(s11)).clip(0, 1))

    def s11_at(x: Floats) -> Complexes:
        if (key := x[:-1].tobytes()) not in solved:
            (solved[key],) = predict([cell_at(x)], False)
        return solved[key]

    def residuals(x: Floats) -> Floats:
        return np.append(errors_deg(s11_at(x), x[-1]), _NOISE_DEG * x[-1] / _SEAT_MM)

    def jacobian(x: Floats) -> Floats:
        # Steps long enough to bridge the small jumps of a changing mesh, towards the middle of the range.
        steps, here = np.where(x[:-1] > 0, -0.02, 0.02), s11_at(x)
        moved = predict([cell_at(x + np.append(row, 0)) for row in np.diag(steps)], False)
        weight = np.minimum(np.abs(measured), np.abs(here)).clip(0, 1)
        columns = [*(-np.angle(moved / here, deg=True) / steps[:, None, None]), np.degrees(2 * beta) + 0 * weight]
        return np.vstack(
            [np.reshape(columns * weight, (len(columns), -1)).T, np.eye(x.size)[-1] * _NOISE_DEG / _SEAT_MM]
        )

    zero = np.zeros(scale.size)
    found = least_squares(
        residuals, zero, jacobian, (-1, 1), loss="soft_l1", f_scale=_NOISE_DEG, xtol=3e-3, ftol=1e-3, max_nfev=10
    )
    left_deg = errors_deg(s11_at(found.x), found.x[-1])
    finer_deg = errors_deg(predict([cell_at(found.x)], True)[0], found.x[-1])
    spread = _uncertainties(jacobian(found.x), left_deg, finer_deg - left_deg) * scale
    cell, rms_deg = cell_at(found.x), np.sqrt((left_deg**2).mean(axis=1))
    values = tuple(
        Fitted(cause, _keys(cause, start, cell), float(change), float(uncertainty))
        for cause, change, uncertainty in zip(causes, found.x * scale, spread, strict=False)
    )
    before_deg = float(np.sqrt((residuals(zero)[:-1] ** 2).mean()))
    findings = _on_fit(design, values, np.median(np.abs(left_deg), axis=1), bool(np.abs(found.x).max() > 0.98))
    return Fit(values, float(found.x[-1]), cell, before_deg, rms_deg, tuple(findings))


def _reach(design: Design, coupon_values: Floats) -> dict[str, float]:
    """Each cause that this board has, and how far from the design it is sought."""
    cell = design.etched_cell
    narrowest_mm = min(min(cell.narrowest_mm(values)) for values in probes(spanning(cell.names, coupon_values)))
    reach = {"permittivity": 0.25 * min((layer.permittivity for layer in cell.stack if not layer.is_spacer), default=0)}
    reach["air gap"] = 0.4 * min((cell.layers[number - 1].thickness_mm for number in gaps(cell)), default=0)
    reach["etch bias"] = min(0.8 * narrowest_mm, cell.lattice.nearest_mm / 40)
    return {cause: limit for cause, limit in reach.items() if limit}


def _uncertainties(jacobian: Floats, left_deg: Floats, mesh_deg: Floats) -> Floats:
    """2 sigma + |solver's error|, for each column of `jacobian` [residual, value].

    `left_deg` is the residuals [coupon, frequency], and `mesh_deg` their change on a finer mesh. Sigma is found by the
    jackknife, both ways: a coupon's seating errs alike at every frequency, and the short on every coupon. The solver's
    error has one sign however many coupons there are, so it is added outright, and not in quadrature.
    """
    weight = np.append((1 + (left_deg / _NOISE_DEG) ** 2) ** -0.25, 1)
    rows, left = jacobian * weight[:, None], np.append(left_deg, 0) * weight
    scatter = np.zeros(rows.shape[1])
    for count, index in zip(left_deg.shape, np.indices(left_deg.shape), strict=True):
        group = np.append(index, -1)
        without = np.array([np.linalg.lstsq(rows[group != i], left[group != i])[0] for i in range(count)])
        scatter += (count - 1) * without.var(axis=0)
    scatter = np.maximum(scatter, np.diag(np.linalg.pinv(rows.T @ rows)) * (left**2).mean())
    refinement = np.linalg.lstsq(rows, np.append(mesh_deg, 0) * weight)[0]
    return np.asarray(2 * np.sqrt(scatter) + _ERROR_PER_REFINEMENT * np.abs(refinement))


def _keys(cause: str, before: UnitCell, after: UnitCell) -> tuple[tuple[str, float], ...]:
    if cause == "etch bias":
        return (("fabrication.etch_bias_mm", after.etch_bias_mm),)
    key = "permittivity" if cause == "permittivity" else "thickness_mm"
    return tuple(
        (f"{table}[{number}].{key}", getattr(new, key))
        for table in ("cover", "layers")
        for number, (old, new) in enumerate(zip(getattr(before, table), getattr(after, table), strict=True), 1)
        if getattr(old, key) != getattr(new, key)
    )


def _on_fit(design: Design, values: Sequence[Fitted], typical_deg: Floats, at_limit: bool) -> list[Finding]:
    if at_limit or typical_deg.max() > _POOR_DEG:
        why = (
            "a value ran to the end of its range" if at_limit else f"a coupon is still {typical_deg.max():.0f} deg off"
        )
        message = (
            f"No permittivity, gap and etch bias explain these measurements: {why}. Do not use the values. Check the "
            "files' numbers, the short, which way round the coupons lie, and that they are of this design."
        )
        return [Finding("error", "coupon-fit", message, measured=float(typical_deg.max()), limit=_POOR_DEG)]
    findings, allowed = [], board_spreads(design)
    for value in values:
        limit, unit = allowed.get(value.name, (0.0, ""))
        if abs(value.change) - value.uncertainty > limit:
            message = (
                f"The {value.name} is {value.change:+.3f}{' ' if unit else ''}{unit} from the design's, past its "
                f"tolerance of {limit:g}. Put the fitted value in the design, and build again before you order."
            )
            findings.append(Finding("warning", "coupon-off", message, measured=value.change, limit=limit))
    return findings
