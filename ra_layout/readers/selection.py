"""Choosing among a file's runs and traces, for curves and patterns alike."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ra_layout.errors import InputError
from ra_layout.readers.traces import GHZ, MM, settings_in
from ra_layout.units import Bools, Floats


@dataclass(frozen=True)
class Log:
    """How the file was read."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def listed(names: Iterable[object], most: int = 8) -> str:
    words = [f"{name:.10g}" if isinstance(name, float) else str(name)[:60] for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def shell_word(word: str) -> str:
    """As it must be typed after an option."""
    return f'"{word}"' if set(word) & set(" ()$") else word


def distinct(column: Floats) -> list[float]:
    return list(np.unique(column[:1] if column.strides == (0,) else column[np.isfinite(column)]).tolist())


def named(name: str, known: Iterable[str]) -> str | None:
    """The parameter that the user means, who may write its unit too, or another case."""
    for spelling in (name, *settings_in(f"{name}=0"), re.sub(r"[ _]*[(\[_]\w*[)\]]?$", "", name)):
        found = [key for key in known if key == spelling] or [
            key for key in known if key.lstrip("$").lower() == spelling.lstrip("$").lower()
        ]
        if len(found) == 1:
            return found[0]
    return None


def parameter(name: str, known: Iterable[str], files: object) -> str:
    if (found := named(name, known)) is None:
        raise InputError(f"{files}: has no parameter '{name}'. It has {listed(known, 20) or 'none'}.")
    return found


def matching(
    variables: Mapping[str, Floats], units: Mapping[str, str], where: Mapping[str, float | str], files: object, log: Log
) -> Bools | bool:
    """The values whose parameters are as wanted. A wanted value may be the name of another parameter."""
    kept: Bools | bool = True
    for written, wanted in where.items():
        name = parameter(written, variables, files)
        text = {"TE": "0", "TM": "1"}.get(str(wanted).upper(), str(wanted))
        target: Floats | float = np.nan
        unit, scales = "", MM if units[name] in MM else GHZ
        if setting := settings_in(f"x={text}").get("x"):
            target, unit = setting.values, setting.unit
        elif other := named(text, variables):
            target, unit = variables[other], units[other]
        scale = scales.get(unit, 1) / scales.get(units[name], 1) if unit else 1
        match = np.isclose(variables[name], target * scale, rtol=1e-5, atol=1e-12)
        if not match.any():
            raise InputError(f"{files}: no run has {written} = {wanted}. It takes {listed(distinct(variables[name]))}.")
        log.lines.append(f"kept {name} = {wanted}, dropping {int((~match).sum())} values")
        kept = kept & match
    return kept


def one_trace(wanted: str, names: Sequence[str], files: object) -> str:
    """By its name, or a part of it."""
    found = [n for n in names if n.lower() == wanted.lower()] or [n for n in names if wanted.lower() in n.lower()]
    if len(found) != 1:
        raise InputError(f"{files}: '{wanted}' does not pick one of its traces: {listed(names)}.")
    return found[0]


def in_ghz(column: Floats, unit: str, log: Log) -> Floats:
    if unit not in GHZ:
        # Reflectarrays work between 0.3 and 300 GHz, where the three units do not overlap.
        largest = max(distinct(column), default=0.0)
        unit = "ghz" if largest < 300 else "mhz" if largest < 3e5 else "hz"
        log.warnings.append(f"The frequencies name no unit, and are taken as {_spelled(unit)} from their size.")
    log.lines.append(f"frequency: in {_spelled(unit)}")
    return column * GHZ[unit]


def _spelled(unit: str) -> str:
    return unit.upper().replace("HZ", "Hz").replace("K", "k")
