"""Touchstone files, versions 1 and 2, with the parameters that CST and HFSS write in comments."""

import re
from math import isqrt

import numpy as np

from ra_layout.errors import InputError
from ra_layout.readers.text import numbers
from ra_layout.readers.traces import GHZ, Parsed, Title, Trace, Variable, settings_in

_OPTIONS = re.compile(
    r"^[ \t]*#(?:[ \t]+(?:[kmgt]?hz|[syzhg]|ma|db|ri|r[ \t]+[\d.,]+)\b){2,4}[ \t]*(?:!.*)?$", re.I | re.M
)


def is_touchstone(text: str) -> bool:
    return _OPTIONS.search(text[:200_000]) is not None


def parse_touchstone(text: str, name: object) -> Parsed:
    options = _OPTIONS.findall(text[:200_000])[0].partition("!")[0].lower().split()
    if {"y", "z", "h", "g"} & set(options):
        raise InputError(f"{name}: holds {options[2].upper()} parameters. Export S-parameters.")
    head, keywords, records = [], {}, list[list[str]]()
    in_data = "[version]" not in text[:200_000].lower()
    for line in text.split("\n"):
        body, _, comment = line.strip().partition("!")
        if not records and not re.match(r"\s*(touchstone )?port\b", comment, re.IGNORECASE):
            head.append(comment)
        if body.startswith("["):
            keyword, _, value = body[1:].lower().partition("]")
            keywords[keyword], in_data = value.strip(), keyword == "network data"
        elif (words := body.split()) and in_data and not body.startswith("#"):
            # Only a record's first line, which starts with the frequency, has an odd count.
            if len(words) % 2 or not records:
                records.append([])
            records[-1] += words
    if records and len(records[0]) == 9:
        records = [record for record in records if len(record) != 5]  # noise data
    entries = len(records[0]) // 2 if records else 0
    layout = keywords.get("matrix format", "full")
    ports = isqrt(entries) if layout == "full" else isqrt(2 * entries)
    pairs = [(i, j) for i in range(ports) for j in range(ports) if {"lower": j <= i, "upper": j >= i}.get(layout, True)]
    if not entries or len(pairs) != entries or any(len(record) != 2 * entries + 1 for record in records):
        raise InputError(
            f"{name}: its Touchstone records are missing, cut short or of unequal length. Export it again."
        )
    data = numbers([word for record in records for word in record], str(name)).reshape(len(records), -1)

    variables = {key: value for key, value in settings_in("\n".join(head)).items() if key != "frequency"}
    variables["frequency"] = Variable(data[:, 0], next((word for word in options if word in GHZ), "ghz"))
    parts = [("magnitude", "db" if "db" in options else ""), ("phase", "deg")]
    parts = [("real", ""), ("imaginary", "")] if "ri" in options else parts
    labels = [f"S{port + 1}{',' if ports > 9 else ''}{port + 1}" for port in range(ports)]
    traces = [
        Trace(
            Title(f"{label} {part}", label, unit, part),
            np.array(data[:, 1 + 2 * pairs.index((port, port)) + i]),
            variables,
        )
        for port, label in enumerate(labels)
        for i, (part, unit) in enumerate(parts)
    ]
    renormalised = "r" in options and not re.search(r"not renormali|\br\s+0\b", text[:200_000], re.IGNORECASE)
    warning = (
        "The Touchstone data has a fixed reference impedance. If a Floquet port was renormalised, its phase is wrong."
    )
    return Parsed("Touchstone", traces, warnings=(warning,) if renormalised else ())
