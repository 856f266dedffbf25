"""Warnings on how a sweep's phase moves: too fast to follow, the wrong way, or with the wrong variable."""

import numpy as np

from ra_layout.element.curve import FREQUENCY_AXIS, Curve
from ra_layout.element.variables import TURN, describe, unit_of
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.curve_files.unwrapping import COARSE_DEG
from ra_layout.readers.selection import Log, listed
from ra_layout.units import wrap_deg

_STRONG = 0.7
"""Where a co-polar term is weaker it may be passing through zero, and its phase may then do anything."""
_CLEAR_RISE_DEG = 20.0


def comment_on_size(curve: Curve, options: Options, log: Log) -> None:
    """For one size, along which the phase should fall steadily."""
    sweeps = curve.phase_deg[0, 0, 0]
    rise = sweeps[:, -1] - sweeps[:, 0]
    if np.ptp(curve.phase_deg, axis=-1).max() < 0.01:
        log.warnings.append("The phase does not change with size. Check that it was measured, and is the right trace.")
    if np.median(rise) > 0 and rise.max() > _CLEAR_RISE_DEG:
        log.warnings.append(_rising("size", options))
    against = np.diff(sweeps) * np.sign(rise)[:, None]
    worst = int(np.abs(rise).argmax())
    if reversals := int((against[worst] < -0.05).sum()):
        log.warnings.append(
            f"The curve is not monotonic: at {curve.frequencies_ghz[worst]:g} GHz the phase turns back at {reversals} "
            f"of {against.shape[1]} steps, by up to {-against[worst].min():.1f} deg."
        )


def comment_on_grid(curve: Curve, options: Options, log: Log) -> None:
    # Round a null the phase gains a whole turn, so it must jump by one somewhere, however fine the steps.
    of_variables = tuple(range(FREQUENCY_AXIS + 1, curve.magnitude.ndim))
    has_nulls = curve.magnitude.min(axis=of_variables, keepdims=True) < _STRONG
    # For each variable that varies, [theta, phi, polarization, frequency, each variable], with 0 where a term is weak.
    steps_deg = {}
    for axis, name in enumerate(curve.names, FREQUENCY_AXIS + 1):
        if (count := curve.axes[name].size) > 1:
            weaker = np.minimum(
                curve.magnitude.take(range(count - 1), axis), curve.magnitude.take(range(1, count), axis)
            )
            steps = np.diff(curve.phase_deg, axis=axis)
            steps_deg[name] = np.where(has_nulls, wrap_deg(steps), steps) * (weaker > _STRONG)
    if steps_deg and np.ptp(curve.phase_deg.reshape(*curve.phase_deg.shape[:4], -1), axis=-1).max() < 0.01:
        log.warnings.append("The phase is the same in every run. Check that it was measured, and is the right trace.")
    for name, steps in steps_deg.items():
        if (is_coarse := np.abs(steps) > COARSE_DEG).any():
            found = np.argwhere(is_coarse)
            first = [axis[index] for axis, index in zip(curve.axes.values(), found[0, 4:], strict=True)]
            frequencies_ghz = curve.frequencies_ghz[np.unique(found[:, FREQUENCY_AXIS])]
            log.warnings.append(
                f"The steps in {name} are too coarse to unwrap safely at {listed(frequencies_ghz.tolist(), 5)} GHz: "
                f"the phase moves by over {COARSE_DEG:g} deg in the one from {describe(curve.names, first)}. "
                "Sweep finer there."
            )
    # For each length, [polarization]: how far the phase moves from its first value to its last, on average.
    rises_deg = {
        name: steps[0, 0].reshape(len(curve.polarizations), -1).mean(axis=1) * (curve.axes[name].size - 1)
        for name, steps in steps_deg.items()
        if unit_of(name) == "mm"
    }
    steepest = max(rises_deg, key=lambda name: np.abs(rises_deg[name]).max(), default=None)
    if steepest and rises_deg[steepest].max() > max(_CLEAR_RISE_DEG, -rises_deg[steepest].min()):
        log.warnings.append(_rising(steepest, options))
    # With a design, our solver settles this for any element.
    if not options.design and TURN not in curve.names and curve.polarizations[0] and not curve.phi_deg[0]:
        own, other = ("size_y_mm", "size_x_mm") if curve.polarizations[0] == "TE" else ("size_x_mm", "size_y_mm")
        if {own, other} <= rises_deg.keys() and abs(rises_deg[other][0]) > 2 * abs(rises_deg[own][0]):
            log.warnings.append(
                f"The {curve.polarizations[0]} phase follows {other}, though that wave lies along {own[5]}. The two "
                f"variables or the two polarizations seem swapped: check {options.name('variables')} and "
                f"{options.name('modes')}."
            )


def _rising(what: str, options: Options) -> str:
    return (
        f"The phase rises with {what}; with exp(+jwt) it falls as copper grows. If the data uses the other sign "
        f"convention, set {options.name('opposite_sign')}: otherwise the beam will not form."
    )
