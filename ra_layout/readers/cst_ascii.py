"""CST's ASCII export of 1D results, in the current style (with `#` lines) and the older one."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ra_layout.errors import InputError
from ra_layout.readers.text import numbers
from ra_layout.readers.traces import Parsed, SweptParameter, Title, Trace, parse_title, role_of, settings_in

_RULE = re.compile(r"^[# \t]*-{12,}[ \t]*$", re.MULTILINE)
_PASS = re.compile(r"Mesh Pass ?= ?(\d{1,4})", re.IGNORECASE)


def is_cst_ascii(text: str) -> bool:
    """A line of dashes under titles that are quoted, or spaced as CST spaces them."""
    found = _RULE.search(text[:200_000])
    above = text[: found.start()].rstrip("\n").rpartition("\n")[2] if found else ""
    if found and re.match(r"\s*[^\W\d]", text[found.end() : found.end() + 200]) and not above.startswith("#"):
        return False  # HFSS rules off its caption from its titles
    return above.startswith('#"') or bool(re.search(r"\S {2,}\S.*/|/.*\S {2,}\S", above[:300]))


def parse_cst_ascii(text: str, name: object, as_written: Collection[str] = ()) -> Parsed:
    lines = text.split("\n")
    rules = [i for i, line in enumerate(lines) if "---" in line and _RULE.match(line)]
    filled = [i for i, line in enumerate(lines) if line.strip()]
    heads = [filled[max(at - 1, 0)] for at in np.searchsorted(filled, rules)]
    traces, previous, runs = [], 0, []
    for head, rule, end in zip(heads, rules, [*heads[1:], len(lines)], strict=True):
        parameters = next((line for line in lines[previous:head][::-1] if re.match(r"#\s*Param", line, re.I)), "")
        previous = rule
        titles = re.findall(r'"([^"]*)"', lines[head]) or re.split(r" {2,}|\t", lines[head].strip())
        rows = [line.split() for line in lines[rule + 1 : end] if line.strip() and not line.startswith("#")]
        where = f"{name}: the block at line {head + 1}"
        if len(titles) < 2 or any(len(row) != len(titles) for row in rows):
            raise InputError(f"{where} has a row that does not match its {len(titles)} titles. Export the file again.")
        axis, *results = numbers([word for row in rows for word in row], where).reshape(-1, len(titles)).T
        along = parse_title(titles[0], as_written)
        variables = parameters_in(_PASS.sub("", parameters), as_written) | {
            along.name or "frequency": along.variable(axis)
        }
        for title, values in zip(titles[1:], results, strict=True):
            traces.append(Trace(result_title(_PASS.sub("", title), as_written), values, variables))
            passes = _PASS.search(f"{parameters} {title}")
            runs.append((_PASS.sub("", f"{parameters} {title}"), int(passes[1]) if passes else 0))
    # Adaptive meshing takes each run through its own number of passes, and only the last is its result.
    last = dict(sorted(runs))
    final = [trace for trace, (run, count) in zip(traces, runs, strict=True) if count == last[run]]
    remarks = (
        (f"dropped {len(traces) - len(final)} results of earlier mesh passes",) if len(final) < len(traces) else ()
    )
    return Parsed("CST ASCII export" + ("" if lines[heads[0]].startswith("#") else ", older style"), final, remarks)


def parameters_in(line: str, as_written: Collection[str] = ()) -> dict[str, SweptParameter]:
    """Names may hold spaces. A parameter called `freq` is not the axis, so only angles keep their role."""
    found = {}
    for item in line.partition("{")[2].rstrip("} ").split(";"):
        key, _, value = (part.strip() for part in item.partition("="))
        for variable in settings_in(f"x={value}").values():
            titled = replace(variable, title=key + variable.title.removeprefix("x"))
            found[role if (role := role_of(key, "", as_written)) in ("theta", "phi") else key] = titled
    return found


def result_title(text: str, as_written: Collection[str] = ()) -> Title:
    title = parse_title(text, as_written)
    return title if title.part else Title(text, re.sub(r"\s*\(\d+\)", "", text), title.unit, "result")
