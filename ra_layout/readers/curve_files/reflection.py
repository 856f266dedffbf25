"""Which of a sweep's traces are the co-polar reflection, and whether it is strong enough to be one."""

import re
from dataclasses import replace

import numpy as np

from ra_layout.element.curve import FREQUENCY_AXIS, Curve
from ra_layout.element.variables import describe, grid_of
from ra_layout.errors import InputError
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.curve_files.polarizations import matrix_terms
from ra_layout.readers.selection import Log, listed
from ra_layout.readers.subjects import CROSS, X_POL
from ra_layout.readers.traces import Title, Trace
from ra_layout.units import to_db

UNMEASURED_DB = -60.0
"""Analysers fill the parameters that they did not measure with zeros or -200 dB, and their noise lies below this."""
_WEAK_CURVE_DB = -10.0
_WEAK_SIZE_DB = -30.0
_ACTIVE = 1.02
_LIKE_A_REFLECTION_DB = (-3.0, 1.0)
_HARMLESS_LABEL = re.compile(r"((te|tm|sim\w*|meas\w*|run|r?xx|r?yy|\d+)( |$))*")


def one_reflection(traces: list[Trace], options: Options, log: Log, port_one: bool) -> list[Trace]:
    """With `port_one`, the first reflection stands unless another is asked for."""
    if wanted := options.source.trace:
        kept = _asked_for(wanted, traces, options)
        kept = _as_matrix(kept, options, log) or kept
    else:
        traces = _with_x_as_an_axis(traces, log)
        kept = _as_matrix(traces, options, log) or _unasked(traces, options, log, port_one)
    kept = _without_doubtful_magnitudes(kept, options, log)
    titles = {trace.title.text for trace in kept}
    if dropped := dict.fromkeys(t.title.name or t.title.text for t in traces if t.title.text not in titles):
        log.lines.append(f"dropped the other traces: {listed(dropped)}")
    if all(trace.title.name == CROSS for trace in kept):
        has = f"only {listed(t.title.text for t in traces[:4])}" if traces else "no data"
        remedy = f" If one of those is it, name it with {options.name('trace')}." if traces else ""
        raise InputError(
            f"{options.files}: holds {has}. It lacks the phase of a co-polar reflection, such as SZmax(1),Zmax(1)."
            + remedy
        )
    return kept


def _as_matrix(traces: list[Trace], options: Options, log: Log) -> list[Trace]:
    return [] if options.is_one_size else matrix_terms(traces, options, log)


def _unasked(traces: list[Trace], options: Options, log: Log, port_one: bool) -> list[Trace]:
    reflections = list(dict.fromkeys(t.title.name for t in traces if t.title.is_reflection and t.title.name))
    if len(reflections) > 1:
        choice = f"holds the reflections {listed(reflections)}"
        if not port_one:
            raise InputError(
                f"{options.files}: {choice}. Choose one, as with {options.example('trace', reflections[0])}."
            )
        log.warnings.append(f"The file {choice}. {reflections[0]} is used; {options.name('trace')} picks another.")
    return [trace for trace in traces if trace.title.name in ("", CROSS, *reflections[:1])]


def _with_x_as_an_axis(traces: list[Trace], log: Log) -> list[Trace]:
    """X-pol is not the cross-polar term where a Y-pol stands beside it, or where it is the only phase."""
    others = [trace.title for trace in traces if trace.title.is_reflection and trace.title.part != "magnitude"]
    beside_y = any(re.search(r"\by ?(pol|$)", title.label) for title in others)
    marked = [trace.title for trace in traces if trace.title.name == X_POL]
    if all(title.part == "magnitude" for title in marked) or (others and not beside_y):
        return traces
    if not beside_y:
        log.warnings.append(f"'{marked[0].text[:70]}' is taken as polarised along x. It must not be cross-polar.")
    return [_as_reflection(trace) if trace.title.name == X_POL else trace for trace in traces]


def _as_reflection(trace: Trace) -> Trace:
    return replace(trace, title=replace(trace.title, name="", is_reflection=True))


def _asked_for(wanted: str, traces: list[Trace], options: Options) -> list[Trace]:
    """The traces that the user names, and from the rest any part that they lack, such as the magnitude."""
    titles = _titles_meant(wanted, [trace.title for trace in traces], options)
    subjects = {(title.name, title.label) for title in titles}
    chosen = [trace for trace in traces if (trace.title.name, trace.title.label) in subjects]
    parts = {trace.title.part for trace in chosen}
    rest = [t for t in traces if t.title.name in ("", titles[0].name) and (t.title.name, t.title.label) not in subjects]
    # If phase_y was passed over, so is magnitude_y.
    passed_over = {trace.title.label for trace in rest if trace.title.part in parts} - {""}
    lacking = [trace for trace in rest if trace.title.part not in parts and trace.title.label not in passed_over]
    if titles[0].name == CROSS:
        return [_as_reflection(trace) for trace in chosen + lacking]
    return chosen + lacking + [trace for trace in traces if trace.title.name == CROSS]


def _titles_meant(wanted: str, titles: list[Title], options: Options) -> list[Title]:
    """By an S-parameter's name or a column's title: the whole of either, or else a part."""
    word = " ".join(wanted.lower().split())
    by_name = [title for title in titles if word in title.name.lower()]
    by_text = [title for title in titles if word in title.text.lower()]
    searches = (
        ([title for title in by_name if word == title.name.lower()], False),
        ([title for title in by_text if word in (title.text.lower(), title.label, _bare(title).lower())], True),
        ([title for title in by_name if title.is_reflection], False),
        (by_name, False),
        (by_text, True),
    )
    for found, labels_count in searches:
        if len({(title.name, title.label if labels_count else "") for title in found}) == 1:
            return found
    known = dict.fromkeys(title.name if title.name and title.name in title.text else title.text for title in titles)
    raise InputError(f"{options.files}: '{wanted}' does not pick one of its traces: {listed(known) or 'it has none'}.")


def _bare(title: Title) -> str:
    """Without its unit."""
    return re.sub(r"\s+[(\[][^()\[\]]*[)\]]$", "", title.text)


def rivals_remedy(first: Title, second: Title, options: Options) -> str | None:
    """How to choose between two columns that give the same thing, if `trace` can tell them apart."""
    if (first.name, first.label) == (second.name, second.label):
        return None
    return f"Choose one, as with {options.example('trace', _bare(first))}."


def _without_doubtful_magnitudes(traces: list[Trace], options: Options, log: Log) -> list[Trace]:
    """A column in dB is not the reflection's magnitude just because the table has no other."""
    magnitudes = [t for t in traces if t.title.part == "magnitude" and t.title.name != CROSS]
    labels = {trace.title.label for trace in traces if trace.title.part != "magnitude"}
    doubtful = [
        trace
        for trace in magnitudes
        if not (trace.title.name or trace.title.label in labels or _HARMLESS_LABEL.fullmatch(trace.title.label))
    ]
    unused = set(doubtful)
    for label in dict.fromkeys(trace.title.label for trace in doubtful) if len(doubtful) == len(magnitudes) else ():
        alike = [trace for trace in doubtful if trace.title.label == label]
        doubt = f"'{alike[0].title.text[:70]}' does not say that it is the reflection's magnitude"
        if _LIKE_A_REFLECTION_DB[0] < max(map(_peak_db, alike)) < _LIKE_A_REFLECTION_DB[1]:
            unused -= set(alike)
            log.warnings.append(f"{doubt}, but is taken as that. If it is not, skip it with {options.name('columns')}.")
        else:
            log.warnings.append(f"{doubt}, and its values are unlike one, so it is not used. If it is, title it so.")
    return [trace for trace in traces if trace not in unused]


def _peak_db(trace: Trace) -> float:
    values = trace.values[np.isfinite(trace.values)]
    if trace.title.unit == "loss":
        values = -np.abs(values)
    elif trace.title.unit != "db" and values.min(initial=0) >= 0:
        values = to_db(values**2)
    return float(values.max(initial=-np.inf))


def judge_strength(curve: Curve, options: Options, log: Log, is_own: bool) -> None:
    """A cell on a ground plane sends back nearly all of the wave, in one polarization or the other.

    A curve file of our own is only warned of, so that a stored one still opens.
    """
    magnitude = curve.magnitude if curve.cross is None else np.hypot(curve.magnitude, np.abs(curve.cross))
    peaks_db = to_db(magnitude.max(axis=tuple(range(FREQUENCY_AXIS + 1))).ravel() ** 2)
    where = describe(curve.names, grid_of(list(curve.axes.values()))[peaks_db.argmin()])
    remedy = (
        "Check that this is the co-polar reflection, relative to a metal plate's. If that was recorded as another "
        f"parameter, as with two horns, name it, as with {options.example('trace', 'S21')}."
    )
    weakest = f"the reflection at {where} is never above {peaks_db.min():.0f} dB"
    if peaks_db.min() < UNMEASURED_DB and not is_own:
        raise InputError(f"{options.files}: {weakest}, so it was not measured, and its phase means nothing. {remedy}")
    if peaks_db.max() < _WEAK_CURVE_DB:
        log.warnings.append(f"The magnitude is never above {peaks_db.max():.0f} dB, which the gain will lose. {remedy}")
    elif peaks_db.min() < _WEAK_SIZE_DB:
        log.warnings.append(f"{weakest.replace('the', 'The', 1)}, so its phase may be noise. Check that run.")
    if magnitude.max() > _ACTIVE:
        log.warnings.append(
            f"The magnitude reaches {peaks_db.max():+.2f} dB, and a passive cell reflects at most 0 dB, so the gain "
            "will be too high. If the column is a loss, title it so."
        )
