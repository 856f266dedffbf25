"""Levels against angle in a table: a measured cut, an HFSS report, or our own pattern.csv."""

import re

import numpy as np

from ra_layout.errors import InputError
from ra_layout.feed.imported_pattern import Quantity, SampledPattern
from ra_layout.readers.pattern_files.directions import sampled
from ra_layout.readers.table import Table
from ra_layout.readers.traces import GHZ, parse_title


def parse_level_table(table: Table, name: object, phi_deg: float) -> SampledPattern:
    """A table that names no phi is a cut in the plane `phi_deg`."""
    headings = table.title_rows
    texts = headings[-1] if headings else ["theta", "level dB"] if len(table.columns) == 2 else []
    columns = [(parse_title(t), c) for t, c in zip(texts, table.columns, strict=False) if not isinstance(c, list)]
    axes, levels = {}, []
    for title, values in columns:
        if re.search(r"cross|x.?pol|phase|ideal", title.text, re.IGNORECASE):
            continue
        if re.search(r"db|gain|dir|level|power|amp|mag|co.?pol|s21", title.text, re.IGNORECASE):
            levels.append((title, values))
        elif title.name in ("frequency", "phi", "theta") or re.search("angle|az|el|deg", title.text, re.IGNORECASE):
            scale = 180 / np.pi if title.unit == "rad" else GHZ.get(title.unit, 1.0)
            axes[title.name if title.name in ("frequency", "phi") else "theta"] = values * scale
    planes = {repr(title.settings) for title, _ in levels}
    if "theta" not in axes or not levels or len(planes) < len(levels):
        raise InputError(
            f"{name}: needs a column titled theta or angle and one of levels, such as gain_dbi or level_db, and may "
            f"have phi and frequency. It has {', '.join(text[:40] for text in texts[:8]) or 'no titles'}."
        )
    rows = []
    for title, values in levels:
        own = {key: v.values * GHZ.get(v.unit, 1.0) for key, v in title.settings.items()}
        given = {"phi": phi_deg, "frequency": -1.0, **axes, **own}
        rows.append(np.column_stack(np.broadcast_arrays(given["frequency"], given["theta"], given["phi"], values)))
    data = np.vstack(rows)
    data = data[np.isfinite(data).all(axis=1)]
    frequencies, counts = np.unique(data[:, 0], return_counts=True)
    if not counts.size or np.ptp(counts):
        raise InputError(f"{name}: has no whole rows, or its frequencies have different angles. Keep one frequency.")
    blocks = data[np.lexsort(data.T[[2, 1, 0]])].reshape(frequencies.size, -1, 4)
    text, level = levels[0][0].text.lower(), blocks[..., 3]
    if "db" not in text and level.min() >= 0 and not re.search("gain|dir", text):
        raise InputError(
            f"{name}: '{text[:40]}' may be a field, a power or decibels. Convert it to dB and title it so."
        )
    in_db = "db" in text or level.min() < 0
    amplitude = 10 ** (np.clip(level, -400, 400) / 20) if in_db else np.sqrt(level)
    kind = "table" if "phi" in axes or "phi" in levels[0][0].settings else f"table, taken as the cut phi = {phi_deg:g}"
    return sampled(
        name,
        kind,
        np.where(frequencies == -1, np.nan, frequencies),
        blocks[0, :, 1],
        blocks[0, :, 2],
        amplitude[:, None] + 0j,
        "level",
        _quantity(text),
    )


def _quantity(title: str) -> Quantity:
    if re.search("norm|rel", title):
        return "relative"
    if "dir" in title:
        return "directivity"
    if re.search("gain|dbi", title):
        return "realized-gain" if "reali" in title else "gain"
    return "relative"
