"""CST's far-field table: theta, phi, the total, then level and phase of two components."""

import re

import numpy as np

from ra_layout.errors import InputError
from ra_layout.feed.imported_pattern import Quantity, SampledPattern
from ra_layout.readers.pattern_files.directions import sampled
from ra_layout.readers.text import numbers

_PAIRS = {
    ("theta", "phi"): "theta-phi",
    ("cross", "copol"): "cross-co",
    ("horiz", "verti"): "xy",
    ("left", "right"): "right-left",
}
_TOTALS: dict[str, Quantity] = {"dir.": "directivity", "gain": "gain", "grlz": "realized-gain"}


def is_cst_table(text: str) -> bool:
    return re.match(r"\s*Theta\s*\[.{0,40}Phi\s*\[.{0,40}Abs\(", text[:500], re.IGNORECASE) is not None


def parse_cst_table(text: str, name: object) -> SampledPattern:
    head, _, body = text.lstrip().lower().partition("\n")
    levels = [(what.strip(), unit.strip()) for what, unit in re.findall(r"abs\(([^)]*)\)\s*\[([^\]]*)\]", head[:500])]
    basis = _PAIRS.get((levels[1][0][:5], levels[2][0][:5])) if len(levels) == 3 else None
    if basis is None:
        raise InputError(f"{name}: its components are not Theta/Phi, Cross/Copol or Left/Right. Export one of those.")
    rows = [words for line in body.split("\n") if (words := line.split()) and not words[0].startswith("---")]
    if not rows or len(rows[0]) < 7 or any(len(row) != len(rows[0]) for row in rows):
        raise InputError(f"{name}: has no rows, or one that is cut short. Export it again.")
    table = numbers([word for row in rows for word in row], str(name)).reshape(len(rows), -1).T
    total, unit = levels[0]
    quantity = _TOTALS.get(total, "field")
    # Directivity is in dBi; in plain dB it has been normalised.
    quantity = "relative" if quantity == "directivity" and unit == "db" else quantity
    if "db" in unit:
        amplitude = 10 ** (np.clip(table[[3, 5]], -400, 400) / 20)
    else:
        amplitude = np.abs(table[[3, 5]]) ** (1 if total in ("e", "h", "v") else 0.5)
    field = np.asarray(amplitude * np.exp(1j * np.radians(table[[4, 6]])), complex)[
        None, :: -1 if basis == "right-left" else 1
    ]
    return sampled(name, "CST far-field table", np.array([np.nan]), table[0], table[1], field, basis, quantity)
