"""From scattered samples to a curve: repeats merged, phase unwrapped, gaps filled, and nothing extrapolated."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from ra_layout.element.curve import Curve, align_turns
from ra_layout.element.response import SAME_FREQUENCY
from ra_layout.element.variables import SIZE
from ra_layout.errors import InputError
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.curve_files.reflection import judge_strength, rivals_remedy
from ra_layout.readers.curve_files.samples import Samples
from ra_layout.readers.selection import Log, listed
from ra_layout.units import LIGHT_MM_GHZ, Floats, Ints, wrap_deg

_REPEAT_DEG, _REPEAT_MAGNITUDE = 5.0, 0.05
_NOTICEABLE = 0.02
"""The share of those two limits below which repeats differ only by rounding."""
_COARSE_DEG = 120.0
_MAX_SAMPLES = 10_000_000
PHASE, MAGNITUDE, CROSS_RE, CROSS_IM = range(4)


def to_curve(samples: Samples, options: Options, log: Log, unwrapped: bool) -> Curve:
    """With `unwrapped`, the phase is trusted to be continuous as written."""
    keys, rows = _merged(samples, options, log)
    wanted = options.source.frequency_ghz
    if (targets := _common_frequencies(keys) if wanted is None else np.array([wanted])) is not None:
        keys, rows = _at_frequencies(keys, rows, targets, options, log)
    axes, values = _gridded(keys, rows, options, log, unwrapped)
    theta, phi, polarization, frequencies, sizes = axes
    phase, cross = values[PHASE], values[CROSS_RE] + 1j * values[CROSS_IM]
    if options.source.opposite_sign:
        phase, cross = -phase, cross.conj()
        log.lines.append("phase negated")
    if shift_mm := options.source.reference_shift_mm:
        there_and_back = 720 * shift_mm * np.cos(np.radians(theta))[:, None] * frequencies / LIGHT_MM_GHZ
        advance = there_and_back[:, None, None, :, None]
        phase, cross = phase + advance, cross * np.exp(1j * np.radians(advance))
        log.lines.append(f"reference plane moved {shift_mm:g} mm towards the copper")
    judge_strength(values[MAGNITUDE], sizes, options, log, is_own=unwrapped)
    _comment_on(phase, frequencies, options, log)
    names = tuple({0: "TE", 1: "TM"}.get(int(code), "") for code in polarization)
    if len(names) > 1 and names != ("TE", "TM"):
        raise InputError(f"{options.files}: only some results name a polarization. Mark all as TE or TM, or none.")
    full = len(names) == 2 and np.isfinite(cross).all()
    if not full and np.char.startswith(samples.part, "cross").any():
        log.lines.append("dropped the cross-polar term, which needs its phase and magnitude for both TE and TM")
    phase = phase if unwrapped else align_turns(phase)
    return Curve({SIZE: sizes}, frequencies, phase, values[MAGNITUDE], theta, phi, names, cross if full else None)


def _groups(keys: Floats) -> tuple[Floats, Ints]:
    """Distinct rows, sorted, and each row's number among them."""
    order = np.lexsort(keys.T[::-1])
    new = np.append(True, (np.diff(keys[order], axis=0) != 0).any(axis=1))
    index = np.empty(len(keys), np.intp)
    index[order] = np.cumsum(new) - 1
    return keys[order[new]], index


def _merged(samples: Samples, options: Options, log: Log) -> tuple[Floats, Floats]:
    """Sorted distinct keys, and for each its phase, magnitude and cross term."""
    keys, index = _groups(samples.keys)

    def column(part: str) -> Floats:
        these = samples.part == part
        at, values, merged = index[these], samples.values[these], np.full(len(keys), np.nan)
        merged[at[::-1]] = values[::-1]
        is_phase = part.endswith("phase")
        apart = wrap_deg(values - merged[at]) if is_phase else values - merged[at]
        misfit = np.abs(apart) / (_REPEAT_DEG if is_phase else _REPEAT_MAGNITUDE)
        if misfit.max(initial=0) > _NOTICEABLE:
            worst = int(misfit.argmax())
            first, second = (samples.titles[i] for i in samples.trace[these][[(at == at[worst]).argmax(), worst]])
            choice = rivals_remedy(first, second, options)
            both = f"'{first.text[:60]}' and '{second.text[:60]}'"
            if misfit[worst] > 1:
                *_, frequency, size = keys[at[worst]]
                selectors = f"{options.name('where')} or {options.name('columns')}"
                unknown = f". Something else differs between them: remove one, or select with {selectors}."
                raise InputError(
                    f"{options.files}: size {size:g} mm at {frequency:g} GHz has two values of {part}, "
                    f"{merged[at[worst]]:.6g} and {values[worst]:.6g}"
                    + (f", in {both}. {choice}" if choice else unknown)
                )
            if choice:
                log.warnings.append(f"{both} nearly agree, and are averaged. {choice}")
        counts = np.bincount(at, minlength=len(keys))
        if part in ("phase", "real") and (repeats := int(at.size - np.count_nonzero(counts))):
            log.lines.append(f"averaged {repeats} repeated rows")
        return np.asarray(merged + np.bincount(at, apart, len(keys)) / np.maximum(counts, 1))

    phase, magnitude = column("phase"), column("magnitude")
    if np.isnan(phase).all():
        value = column("real") + 1j * column("imaginary")
        phase, magnitude = np.degrees(np.angle(value)), np.abs(value)
        if (magnitude > 1.2).any():
            raise InputError(
                f"{options.files}: its real and imaginary parts exceed 1, so are no reflection coefficient."
            )
    known = np.isfinite(phase)
    if not known.any():
        raise InputError(f"{options.files}: no run has a whole result. Export the same runs for every part.")
    if not np.isin(samples.part, ("magnitude", "imaginary")).any():
        log.lines.append("no magnitude: the cells are taken as lossless")
        magnitude = np.ones_like(phase)
    elif (lacking := np.isnan(magnitude[known])).mean() > 0.5:
        raise InputError(
            f"{options.files}: the magnitudes are of other runs or frequencies than the phases. Export both alike."
        )
    elif lacking.any():
        log.lines.append(f"dropped {int(lacking.sum())} phases that have no magnitude")
        known &= np.isfinite(magnitude)
    cross = column("cross magnitude") * np.exp(1j * np.radians(column("cross phase")))
    return keys[known], np.column_stack([phase, magnitude, cross.real, cross.imag])[known]


def _runs(keys: Floats, columns: list[int]) -> list[Ints]:
    """Row numbers, in order, of each group that agrees in these key columns."""
    index = _groups(keys[:, columns])[1]
    order = np.argsort(index, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(index[order])) + 1)


def _common_frequencies(keys: Floats) -> Floats | None:
    """The first run's frequencies within all the others, if each run was sampled at its own."""
    frequencies, sizes = np.unique(keys[:, 3]), np.unique(keys[:, 4])
    pairs = len(_groups(keys[:, 3:])[0])
    if (
        pairs > 0.7 * frequencies.size * sizes.size
        or pairs < 3 * sizes.size
        or frequencies.size < 2 * pairs / sizes.size
    ):
        return None
    runs = [keys[run, 3] for run in _runs(keys, [0, 1, 2, 4])]
    return np.asarray(runs[0][(runs[0] >= max(run[0] for run in runs)) & (runs[0] <= min(run[-1] for run in runs))])


def _at_frequencies(keys: Floats, rows: Floats, targets: Floats, options: Options, log: Log) -> tuple[Floats, Floats]:
    if targets.size == 1:
        nearest = keys[np.abs(keys[:, 3] - targets[0]).argmin(), 3]
        there = keys[:, 3] == nearest
        if abs(nearest / targets[0] - 1) < SAME_FREQUENCY and np.unique(keys[there, 4]).size > 1:
            return keys[there], rows[there]
    new_keys, new_rows, step_deg = [], [], 0.0
    for run in _runs(keys, [0, 1, 2, 4]):
        known, values = keys[run, 3], rows[run]
        if targets.size and run.size > 1 and known[0] <= targets[0] and targets[-1] <= known[-1]:
            values[:, PHASE] = np.unwrap(values[:, PHASE], period=360)
            steps = np.abs(np.diff(values[:, PHASE]))
            step_deg = max(step_deg, steps[np.searchsorted(known[1:], targets)].max())
            at = np.column_stack([np.interp(targets, known, column) for column in values.T])
            at[:, PHASE] = wrap_deg(at[:, PHASE])
            new_rows.append(at)
            new_keys.append(np.where(np.arange(5) == 3, targets[:, None], keys[run[0]]))
    if not new_keys:
        raise InputError(
            f"{options.files}: has no sweep at {listed(targets.tolist()) or 'any one'} GHz. Its frequencies are "
            f"{listed(np.unique(keys[:, 3]).tolist(), 5)}, up to {keys[:, 3].max():g} GHz; choose with "
            f"{options.name('frequency_ghz')}."
        )
    message = f"The phase is interpolated in frequency, over steps of up to {step_deg:.0f} deg."
    (log.warnings if step_deg > 45 else log.lines).append(message)
    order = np.lexsort(np.vstack(new_keys).T[::-1])
    return np.vstack(new_keys)[order], np.vstack(new_rows)[order]


def _gridded(keys: Floats, rows: Floats, options: Options, log: Log, unwrapped: bool) -> tuple[list[Floats], Floats]:
    """The five axes, and the values indexed [quantity, theta, phi, polarization, frequency, size]."""
    runs = _runs(keys, [0, 1, 2, 3])
    if lone := sum(run.size < 2 for run in runs):
        log.lines.append(f"dropped {lone} frequencies or angles that have one size only")
    runs = [run for run in runs if run.size > 1]
    low = max((keys[run[0], 4] for run in runs), default=0.0)
    high = min((keys[run[-1], 4] for run in runs), default=0.0)
    if low >= high:
        raise InputError(
            f"{options.files}: no range of sizes is common to its frequencies and angles. Select with "
            f"{options.name('where')}."
        )
    used = keys[np.concatenate(runs)]
    axes = [np.unique(column) for column in used.T]
    if (axes[4][0], axes[4][-1]) != (low, high):
        log.lines.append(f"kept the sizes from {low:g} to {high:g} mm, which every frequency and angle has")
    sizes = axes[4] = axes[4][(axes[4] >= low) & (axes[4] <= high)]
    shape = [axis.size for axis in axes]
    if len(runs) != np.prod(shape[:4]):
        raise InputError(
            f"{options.files}: not every frequency has every angle and polarization. Export the whole sweep, or keep "
            f"one angle, as with {options.example('where', {'theta': float(axes[0][0])})}."
        )
    if len(runs) * sizes.size > _MAX_SAMPLES:
        raise InputError(
            f"{options.files}: is past the limit of {_MAX_SAMPLES:,} samples. Use {options.name('frequency_ghz')}."
        )
    values, coarse, filled = np.empty((len(runs), sizes.size, 4)), [], 0
    for run, out in zip(runs, values, strict=True):
        own, data = keys[run, 4], rows[run]
        if not unwrapped:
            data[:, PHASE], doubtful = _unwrap(data[:, PHASE])
            coarse += [(keys[run[0], 3], own[i], own[i + 1]) for i in doubtful[:1]]
        if np.array_equal(own, sizes):
            out[:] = data
        else:
            out[:], filled = np.nan, filled + 1
            finite = np.isfinite(data).all(axis=0)
            data[np.abs(data) < 1e-100] = 0.0  # PCHIP divides by the slopes, which would overflow
            out[:, finite] = PchipInterpolator(own, data[:, finite])(sizes)
    if filled:
        log.lines.append(f"put {filled} sweeps on common sizes by interpolation")
    if coarse:
        log.warnings.append(
            f"The steps are too coarse to unwrap safely at {listed(dict.fromkeys(float(c[0]) for c in coarse), 5)} "
            f"GHz: the phase moves by over {_COARSE_DEG:g} deg from {coarse[0][1]:g} to {coarse[0][2]:g} mm. Sweep "
            "finer there."
        )
    return axes, np.moveaxis(values, -1, 0).reshape(4, *shape)


def _unwrap(phase_deg: Floats) -> tuple[Floats, Ints]:
    """The continuous phase, and the steps that are too long to be sure of."""
    written = np.diff(phase_deg)
    steps = wrap_deg(written)
    way = 1 if np.median(steps) > 0 else -1
    # A long step against the trend is a longer one with it. So is one written that way in unwrapped data.
    steps[way * steps < -90] += 360 * way * (steps.size > 2)
    if np.ptp(phase_deg) > 360.5:
        steps = np.where(way * written > 0, written, steps)
    turns = np.round((np.append(0, np.cumsum(steps)) + phase_deg[0] - phase_deg) / 360)
    return phase_deg + 360 * turns, np.flatnonzero(np.abs(steps) > _COARSE_DEG)


def _comment_on(phase: Floats, frequencies: Floats, options: Options, log: Log) -> None:
    sweeps = phase[0, 0, 0]
    rise = sweeps[:, -1] - sweeps[:, 0]
    if np.ptp(phase, axis=-1).max() < 0.01:
        log.warnings.append("The phase does not change with size. Check that it was measured, and is the right trace.")
    if np.median(rise) > 0 and rise.max() > 20:
        log.warnings.append(
            "The phase rises with size; with exp(+jwt) it falls as copper grows. If the data uses the other sign "
            f"convention, set {options.name('opposite_sign')}: otherwise the beam will not form."
        )
    against = np.diff(sweeps) * np.sign(rise)[:, None]
    worst = int(np.abs(rise).argmax())
    if reversals := int((against[worst] < -0.05).sum()):
        log.warnings.append(
            f"The curve is not monotonic: at {frequencies[worst]:g} GHz the phase turns back at {reversals} of "
            f"{against.shape[1]} steps, by up to {-against[worst].min():.1f} deg."
        )
