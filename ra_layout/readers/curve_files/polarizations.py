"""Which term of the 2 x 2 reflection matrix each trace is: by its modes' numbers, or by x, y, TE or TM in its title."""

import re
from dataclasses import dataclass, replace

from ra_layout.errors import InputError
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.selection import Log, listed
from ra_layout.readers.subjects import CROSS
from ra_layout.readers.traces import SweptParameter, Title, Trace, ports_of
from ra_layout.units import Floats

POLARIZATION_CODES = {"te": 0.0, "tm": 1.0, "y": 0.0, "x": 1.0}
"""In the plane phi = 0, TE lies along y and TM along x."""
X_OR_Y = "x or y"
"""The title of a polarization that the file gives so."""
_MODE = re.compile(r"(.*?)[(:](\d{1,3})\)?")
_FLOQUET = re.compile(r"zm(in|ax)|floquet")
_OWN_AXIS = re.compile(r"\b[rsg\u03b3]?([xy])\1?(?:pol\w*)?\b")
_TWO_AXES = re.compile(r"\b[rsg\u03b3]?(?P<reflected>[xy])(?P<incident>[xy])\b")
_TWO_MODES = re.compile(r"\b(?P<incident>t[em]) (?:to )?(?P<reflected>t[em])\b")


@dataclass(frozen=True)
class _Term:
    """Each polarization is a key of POLARIZATION_CODES."""

    reflected: str
    incident: str
    is_reversed: bool = False
    """Whether just one of the two modes points the other way from ours, which negates the term."""


def matrix_terms(traces: list[Trace], options: Options, log: Log) -> list[Trace]:
    """Those whose term is known, each with its incident polarization as a setting. Empty if no co-polar one is.

    A cross term is renamed CROSS. A table that has a column of polarizations needs none of this.
    """
    if any("polarization" in trace.variables for trace in traces):
        return []
    titles = list({trace.title.text: trace.title for trace in traces}.values())
    terms = _by_modes(titles, options, log) or _by_words(titles, options)
    if not any(term.reflected == term.incident for term in terms.values()):
        return []
    if any(term.incident in ("x", "y") for term in terms.values()):
        log.lines.append("y is taken as TE, and x as TM")
    return [_as_term(trace, terms[trace.title.text]) for trace in traces if trace.title.text in terms]


def refuse_x_and_y_off_the_axis(traces: list[Trace], phi_deg: Floats, options: Options) -> None:
    """`phi_deg` are those of the samples that are kept."""
    polarizations = ((trace.variables | trace.title.settings).get("polarization") for trace in traces)
    if phi_deg.any() and any(one and one.title == X_OR_Y for one in polarizations):
        raise InputError(
            f"{options.files}: names its polarizations x and y, and has a phi other than 0, where those are not TE "
            f"and TM. Give it in TE and TM, or keep one plane, as with {options.example('where', {'phi': 0.0})}."
        )


def _as_term(trace: Trace, term: _Term) -> Trace:
    title = trace.title
    polarization = SweptParameter(
        POLARIZATION_CODES[term.incident], title=X_OR_Y if term.incident in ("x", "y") else ""
    )
    settings = title.settings | {"polarization": polarization}
    if term.reflected == term.incident:
        name = title.name if ports_of(title.name) else ""
        return replace(trace, title=replace(title, name=name, is_reflection=True, settings=settings))
    cross = replace(title, name=CROSS, is_reflection=False, settings=settings, is_negated=term.is_reversed)
    return replace(trace, title=cross)


def _by_modes(titles: list[Title], options: Options, log: Log) -> dict[str, _Term]:
    """By each title's text. Where ports have no modes, as in a Touchstone file, each port counts as one."""
    ends = {title.text: [_port_and_mode(end) for end in found] for title in titles if (found := ports_of(title.name))}
    reflecting = {reflected for reflected, incident in ends.values() if reflected == incident}
    ports = {port for port, _ in reflecting}
    numbers = sorted({number for _, number in reflecting})
    if len(ports) != 1 or not all(numbers):
        return {}
    (port,) = ports
    modes = options.source.modes
    if not modes:
        is_floquet = _FLOQUET.search(port) is not None
        if not is_floquet and numbers != [1, 2]:
            return {}
        modes = ("te", "tm")
        assumed = f"mode 1 is taken as TE, and mode 2 as TM ({options.name('modes')} sets them)"
        if is_floquet:
            log.lines.append(assumed)
        else:
            log.warnings.append(f"Its two reflections are taken as the modes of one Floquet port: {assumed}.")
    kinds = {(port, number): mode for number, mode in enumerate(modes, 1) if mode != "-"}
    if options.source.modes:
        if not reflecting & kinds.keys():
            raise InputError(
                f"{options.files}: has the reflections of mode {listed(numbers)}, and {options.name('modes')} names "
                "none of those. List the modes from the first, with a dash for each that is not used."
            )
        log.lines.append(listed(f"mode {number} is {mode.upper()}" for (_, number), mode in kinds.items()))
    terms = {}
    for text, (to_end, from_end) in ends.items():
        if to_end in kinds and from_end in kinds:
            reflected, incident = kinds[to_end], kinds[from_end]
            is_reversed = reflected.startswith("-") != incident.startswith("-")
            terms[text] = _Term(reflected.lstrip("-"), incident.lstrip("-"), is_reversed)
    return terms


def _port_and_mode(end: str) -> tuple[str, int]:
    """From Zmax(2), FloquetPort1:2 or 2. The mode is 0 where there is no number."""
    if found := _MODE.fullmatch(end):
        return found[1], int(found[2])
    return ("", int(end)) if re.fullmatch(r"\d{1,3}", end) else (end, 0)


def _by_words(titles: list[Title], options: Options) -> dict[str, _Term]:
    """Rxy is the x that comes back from y. Both "TE to TM" and "TE-TM" are the TM that comes back from TE."""
    terms = {}
    unnamed = []
    for title in titles:
        pair = _TWO_AXES.search(title.label) or _TWO_MODES.search(title.label)
        if pair and (title.is_reflection or title.name in (CROSS, "cross-polar")):
            terms[title.text] = _Term(pair["reflected"], pair["incident"])
        elif title.name == CROSS:
            is_from_tm = re.search(r"\b(tm|x)\b", title.label)
            terms[title.text] = _Term("te", "tm") if is_from_tm else _Term("tm", "te")
        elif title.is_reflection and (own := _OWN_AXIS.search(title.label) or re.search(r"\b(t[em])\b", title.label)):
            terms[title.text] = _Term(own[1], own[1])
        elif title.is_reflection:
            unnamed.append(title)
    named = {term.incident for term in terms.values() if term.reflected == term.incident}
    given = [mode.lstrip("-") for mode in options.source.modes or () if mode != "-"]
    if len(given) == 1 and not named:
        return {title.text: _Term(given[0], given[0]) for title in unnamed}
    if options.source.modes:
        raise InputError(
            f"{options.files}: its results are not numbered as the modes of one port, so {options.name('modes')} "
            f"does not apply. Retitle the columns with {options.name('columns')}, or choose {options.name('trace')}."
        )
    if unnamed and len(named) == 1:
        # A lone magnitude belongs to the one polarization that there is. A second phase does not.
        (only,) = named
        has_rival = any(title.part != "magnitude" for title in unnamed)
        return {} if has_rival else terms | {title.text: _Term(only, only) for title in unnamed}
    return terms
