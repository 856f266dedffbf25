"""HFSS far-field files (.ffd): two lines of grid, then E-theta and E-phi with phi running fastest."""

import re

import numpy as np

from ra_layout.errors import InputError
from ra_layout.feed.imported_pattern import SampledPattern
from ra_layout.readers.pattern_files.directions import sampled
from ra_layout.readers.text import NUMBER, numbers


def _words(text: str, head: str) -> list[str]:
    """A comma separates, unless the grid lines are already in three parts without it."""
    commas_separate = len(head.replace(";", " ").split()) != 3 or ", " in head
    return text.lower().replace(";", " ").replace(",", " " if commas_separate else ".").split()


def is_ffd(text: str) -> bool:
    lines = text[:1000].strip().split("\n")
    rows = [_words(line, lines[0]) for line in lines if line.strip()][:3]
    grid = len(rows) == 3 and all(
        len(row) == 3 and row[2].isdigit() and re.fullmatch(NUMBER, row[0]) for row in rows[:2]
    )
    return bool(grid) and (len(rows[2]) == 4 or rows[2][:1] == ["frequencies"])


def parse_ffd(text: str, name: object) -> SampledPattern:
    words = _words(text, text[:1000].strip().partition("\n")[0])
    values = numbers([word for word in words if word not in ("frequency", "frequencies")], str(name))
    listed = "frequencies" in words[:8]
    count, rows = int(values[6]) if listed and values.size > 6 else 1, int(values[2] * values[5])
    body = values[6 + listed :]
    if min(count, rows) < 1 or body.size != count * (listed + 4 * rows):
        raise InputError(
            f"{name}: its data does not match the counts in its header; it may be cut short. Export it again."
        )
    blocks = body.reshape(count, -1)
    theta, phi = np.meshgrid(*(np.linspace(a, b, int(n)) for a, b, n in values[:6].reshape(2, 3)), indexing="ij")
    parts = blocks[:, int(listed) :].reshape(count, rows, 4).swapaxes(1, 2)
    frequencies = blocks[:, 0] / 1e9 if listed else np.array([np.nan])
    field = parts[:, ::2] + 1j * parts[:, 1::2]
    return sampled(name, "HFSS far field", frequencies, theta.ravel(), phi.ravel(), field, "theta-phi", "field")
