"""Parameters that a sweep's files have only in their names."""

import re
from dataclasses import replace
from pathlib import Path

from ra_layout.errors import InputError
from ra_layout.readers.curve_files.options import Options
from ra_layout.readers.selection import named
from ra_layout.readers.traces import Parsed, SweptParameter, Trace, setting, unit_of

_NUMBER = r"[ _=]?(\d{1,9}(?:[.p]\d{1,9})?)(?=([ _]?)([A-Za-z%]*))"
"""The number, a gap, and the word after it."""
_ANY_NUMBER = re.compile(r"([A-Za-z]*)" + _NUMBER)


def with_file_numbers(paths: list[Path], files: list[Parsed], options: Options) -> list[Trace]:
    """All traces. If one number differs among the files' names, it is the parameter `filename`.

    A variable's parameter that the files do not hold may stand in their names too, as in Lx5_Ly7.5.s2p.
    """
    stems = [path.stem[:300] for path in paths]
    found = [[_file_number(match) for match in _ANY_NUMBER.finditer(stem)] for stem in stems]
    differing = [column for column in zip(*found, strict=False) if len({number.values for number in column}) > 1]
    added = {"filename": list(differing[0])} if len(differing) == 1 else {}
    held = {name for file in files for trace in file.traces for name in (*trace.variables, *trace.title.settings)}
    for name in sorted(options.as_written):
        matches = [re.search(rf"(?i)(?<![a-z])({re.escape(name)}){_NUMBER}", stem) for stem in stems]
        if named(name, held) or not any(matches):
            continue
        if not all(matches):
            raise InputError(
                f"{paths[matches.index(None)]}: its name gives no {name}, as the other files' names do. Rename it "
                "like them. A name cannot give a negative value."
            )
        added[name] = [_file_number(match) for match in matches if match]
    return [
        replace(trace, variables=trace.variables | {name: column[i] for name, column in added.items()})
        for i, file in enumerate(files)
        for trace in file.traces
    ]


def _file_number(match: re.Match[str]) -> SweptParameter:
    """In L5_deg.txt or L5_in.s1p the last word tells what the file holds, and is not the number's unit."""
    name, number, gap, after = match.groups()
    unit = unit_of(after)
    is_unit = unit in ("mm", "um", "nm", "cm", "mil") or (not gap and unit not in ("db", "m", "in"))
    is_unit |= after in ("pF", "fF", "nF", "nH", "pH")
    # Only a whole word such as eps or Vbias tells what is swept: a lone letter may as well count the files.
    return setting(name if len(name) > 1 else "", float(number.replace("p", ".")), after if is_unit else "")
