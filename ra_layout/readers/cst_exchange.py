"""CST's XY data exchange format, which is what copying a curve from the 1D results gives."""

import re
from collections.abc import Collection
from dataclasses import replace

from ra_layout.errors import InputError
from ra_layout.readers.cst_ascii import parameters_in, result_title
from ra_layout.readers.text import numbers
from ra_layout.readers.traces import Parsed, Trace, parse_title


def is_cst_exchange(text: str) -> bool:
    return text[:200].lstrip().lower().startswith("cst xy data exchange format")


def parse_cst_exchange(text: str, name: object, as_written: Collection[str] = ()) -> Parsed:
    head, *blocks = re.split(r"(?im)^(?=[ \t]*Curvelabel\s*=)", text)
    traces, shared = [], _keys(head)
    for block in blocks:
        keys = shared | _keys(block)
        label, kind = keys["curvelabel"].replace("_(", " ("), keys.get("data type", "")
        where = f"{name}: the curve '{label[:60]}'"
        rows = [line.split() for line in block.split("\n") if re.match(r"\s*[-+.]?\d", line)]
        if (
            not rows
            or {len(row) for row in rows} != {len(rows[0])}
            or keys.get("npoints") not in (None, str(len(rows)))
        ):
            raise InputError(f"{where} is empty or cut short. Copy it again.")
        axis, *results = numbers([word for row in rows for word in row], where).reshape(len(rows), -1).T
        parts = kind.split("/") if "/" in kind else [keys.get("ylabel") or keys.get("title", "")]
        if len(results) < len(parts) or (len(parts) == 1 and len(results) > 1):
            raise InputError(f"{where} does not say what its columns are. Export it as Plot Data (ASCII) instead.")
        along = parse_title(keys.get("xlabel", ""), as_written)
        variables = parameters_in(keys.get("parameters", ""), as_written) | {
            along.name or "frequency": along.variable(axis)
        }
        for part, values in zip(parts, results, strict=False):
            title = result_title(f"{label} [{part}]", as_written)
            # As in `parameters_in`, a parameter called freq is not the axis.
            settings = {key: value for key, value in title.settings.items() if key != (along.name or "frequency")}
            traces.append(Trace(replace(title, settings=settings), values, variables))
    return Parsed("CST XY data exchange", traces)


def _keys(text: str) -> dict[str, str]:
    return {key.strip().lower(): value.strip() for key, value in re.findall(r"(?m)^([A-Za-z \t]+)=(.*)", text)}
