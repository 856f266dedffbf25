"""GRASP spherical cuts (.cut). The format has no field for the frequency."""

import numpy as np

from ra_layout.errors import InputError
from ra_layout.feed.imported_pattern import SampledPattern
from ra_layout.readers.pattern_files.directions import sampled
from ra_layout.readers.text import numbers
from ra_layout.units import Floats

_BASES = {1: "theta-phi", 2: "right-left", 3: "xy"}


def _is_header(line: str) -> bool:
    words = line.split()
    return len(words) == 7 and words[2].isdigit() and words[5] in ("1", "2") and words[6] in ("2", "3")


def is_cut(text: str) -> bool:
    lines = text[:2000].split("\n")
    return len(lines) > 2 and _is_header(lines[1]) and len(lines[2].split()) in (4, 6)


def parse_cut(text: str, name: object) -> SampledPattern:
    lines, at, cuts = text.rstrip().split("\n"), 1, dict[tuple[float, ...], Floats]()
    while at < len(lines):
        where = f"{name}: the cut at line {at + 1}"
        if not _is_header(lines[at]):
            raise InputError(f"{where} has no header of seven numbers. Export the file again.")
        start, step, count, fixed, code, kind, components = numbers(lines[at].split(), where)
        data = numbers(" ".join(lines[at + 1 : at + 1 + int(count)]).split(), where)
        if not count or data.size != 2 * components * count:
            raise InputError(f"{where} is cut short. Export the file again.")
        if code not in _BASES or any(code != key[0] for key in list(cuts)[:1]):
            raise InputError(f"{where} has ICOMP = {code:g}. Export every cut with the same one of 1, 2 or 3.")
        if (code, kind, fixed) in cuts:
            raise InputError(f"{where} repeats an angle, as for a second frequency. Export one frequency to a file.")
        angles = (start + step * np.arange(count), np.full(int(count), fixed))
        cuts[code, kind, fixed] = np.vstack([*angles[:: 1 if kind == 1 else -1], data.reshape(int(count), -1)[:, :4].T])
        at += int(count) + 2
    theta, phi, *parts = np.hstack(list(cuts.values()))
    field = np.array([[parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]]])
    return sampled(name, "GRASP cuts", np.array([np.nan]), theta, phi, field, _BASES[int(code)], "field")
