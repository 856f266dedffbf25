"""Far-field cuts that CST has put among its 1D results, exported or copied as any other curves are."""

import re
from dataclasses import replace

import numpy as np

from ra_layout.errors import InputError
from ra_layout.feed.imported_pattern import SampledPattern
from ra_layout.readers.cst_ascii import is_cst_ascii, parse_cst_ascii
from ra_layout.readers.cst_exchange import is_cst_exchange, parse_cst_exchange
from ra_layout.readers.pattern_files.level_table import Level, pattern_of_levels
from ra_layout.readers.pattern_files.level_titles import column_title
from ra_layout.readers.pattern_files.selectors import Selectors
from ra_layout.readers.selection import Log, listed
from ra_layout.readers.traces import SweptParameter


def is_cst_plot(text: str) -> bool:
    """One block in the older style is a plain table, and is left to that reader."""
    is_in_blocks = re.search(r'(?m)^#"', text[:200_000]) or len(re.findall(r"(?m)^-{12,}[ \t]*$", text)) > 1
    return is_cst_exchange(text) or (bool(is_in_blocks) and is_cst_ascii(text))


def parse_cst_plot(text: str, name: object, chosen: Selectors, log: Log) -> SampledPattern:
    parsed = parse_cst_exchange(text, name) if is_cst_exchange(text) else parse_cst_ascii(text, name)
    log.lines.extend(parsed.remarks)
    traces = [trace for trace in parsed.traces if trace.values.size]
    levels = []
    for trace in traces:
        (axis,) = (variable for variable in trace.variables.values() if np.ndim(variable.values))
        # The number in brackets counts the runs.
        title = column_title(re.sub(r" \(\d+\)", "", trace.title.text))
        if title.kind == "unused" or column_title(axis.title).kind != "angle":
            continue
        # A project's own theta or phi is the wave's incidence, and not the plane of the cut.
        parameters: dict[str, SweptParameter] = {
            f"{key} (parameter)" if key in ("theta", "phi", "frequency") else key: variable
            for key, variable in trace.variables.items()
            if variable is not axis
        }
        levels.append(Level(title, trace.values, parameters | {"theta": axis}))
    if not levels:
        raise InputError(
            f"{name}: holds {listed(dict.fromkeys(trace.title.text for trace in traces), 3) or 'no data'}, but no "
            "level against theta. Export a cut of the far field at constant phi."
        )
    return replace(pattern_of_levels(levels, {}, name, chosen, log), format=parsed.format)
