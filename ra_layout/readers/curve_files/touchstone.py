"""Touchstone files, versions 1 and 2, with the parameters that CST and HFSS write in comments."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from math import isqrt
from pathlib import Path

import numpy as np

from ra_layout.errors import InputError
from ra_layout.readers.text import NUMBER, numbers
from ra_layout.readers.traces import GHZ, Parsed, SweptParameter, Title, Trace, settings_in

_HEAD_CHARACTERS = 200_000
_HASH_LINE = re.compile(r"^[ \t]*#([^!\n]*)", re.MULTILINE)
# R and its ohms: one value, one for each port, or a complex one.
_RESISTANCE = re.compile(r"(?<![a-z])r[\s=]*(\(?[-+.\d][-+.,\dej()\s]*(?:ohms?)?|$)")
_CHOICES = {"unit": tuple(GHZ), "parameter": tuple("syzhg"), "form": ("ma", "db", "ri")}
_PARTS = {
    "ma": (("magnitude", "linear"), ("phase", "deg")),
    "db": (("magnitude", "db"), ("phase", "deg")),
    "ri": (("real", ""), ("imaginary", "")),
}


@dataclass(frozen=True)
class _OptionLine:
    """Its words may come in any order, and any may be left out for the standard's default."""

    words: list[str]
    """All but R and its value."""
    ohms: float | None

    @property
    def unknown(self) -> list[str]:
        return [word for word in self.words if not any(word in known for known in _CHOICES.values())]

    def choice(self, key: str, default: str, name: object) -> str:
        given = sorted(set(self.words) & set(_CHOICES[key]))
        if len(given) > 1:
            raise InputError(f"{name}: its option line has both {' and '.join(given)}. Remove the wrong one.")
        return given[0] if given else default


def _option_line(after_hash: str) -> _OptionLine:
    line = after_hash[:2000].lower().strip()
    resistance = _RESISTANCE.search(line)
    ohms = re.search(NUMBER, resistance[1]) if resistance else None
    words = re.findall(r"[^\s,;]+", _RESISTANCE.sub(" ", line))
    return _OptionLine(words, float(ohms[0].replace(",", ".")) if ohms else None)


def _find_options(text: str, path: Path) -> _OptionLine | None:
    """A line of one word or none could be any table's comment, so the name or the comments must then vouch for it."""
    head = text[:_HEAD_CHARACTERS]
    lines = [_option_line(found) for found in _HASH_LINE.findall(head)[:200]]
    for line in lines:
        if not line.unknown and len(line.words) + (line.ohms is not None) > 1:
            return line
    is_named = re.fullmatch(r"\.([syzhg]\d+p|snp|ts)", path.suffix.lower())
    is_marked = re.search(r"(?im)^[ \t]*(!|\[version\])", head)
    return lines[0] if len(lines) == 1 and (is_named or (is_marked and not lines[0].unknown)) else None


def is_touchstone(text: str, path: Path) -> bool:
    return _find_options(text, path) is not None


def parse_touchstone(text: str, name: str | Path, as_written: Collection[str] = ()) -> Parsed:
    """Two traces for each S-parameter, S11's first."""
    options = _find_options(text, Path(name))
    if options is None or options.unknown:
        fault = f"'{options.unknown[0][:20]}' in its option line is not known" if options else "has no option line"
        raise InputError(f"{name}: {fault}. Write that line like # GHz S MA R 50.")
    if (parameter := options.choice("parameter", "s", name)) != "s":
        raise InputError(f"{name}: holds {parameter.upper()} parameters. Export S-parameters.")
    comments, keywords, records = _sections(text)
    pairs = _port_pairs(records, keywords, name)
    data = numbers([word for record in records for word in record], str(name)).reshape(len(records), -1)

    settings = settings_in("\n".join(comments), as_written)
    variables = {key: value for key, value in settings.items() if key != "frequency"}
    variables["frequency"] = SweptParameter(data[:, 0], options.choice("unit", "ghz", name))
    comma = "," if max(pairs)[0] > 9 else ""
    traces = []
    for entry, (to_port, from_port) in enumerate(pairs):
        label = f"S{to_port}{comma}{from_port}"
        for offset, (part, unit) in enumerate(_PARTS[options.choice("form", "ma", name)]):
            title = Title(f"{label} {part}", label, unit, part, is_reflection=to_port == from_port)
            traces.append(Trace(title, np.array(data[:, 1 + 2 * entry + offset]), variables))
    renormalised = options.ohms and "not renormali" not in text[:_HEAD_CHARACTERS].lower()
    warning = (
        "The Touchstone data has a fixed reference impedance. If a Floquet port was renormalised, its phase is wrong."
    )
    return Parsed("Touchstone", traces, warnings=(warning,) if renormalised else ())


def _sections(text: str) -> tuple[list[str], dict[str, str], list[list[str]]]:
    """The comments above the data, version 2's keywords, and the words of each frequency's record."""
    comments: list[str] = []
    keywords: dict[str, str] = {}
    records: list[list[str]] = []
    in_data = "[version]" not in text[:_HEAD_CHARACTERS].lower()
    for line in text.split("\n"):
        body, _, comment = line.strip().partition("!")
        if not records and not re.match(r"\s*(touchstone )?port\b", comment, re.IGNORECASE):
            comments.append(comment)
        if body.startswith("["):
            keyword, _, value = body[1:].lower().partition("]")
            keywords[keyword] = value.strip()
            in_data = keyword == "network data"
        elif (words := body.split()) and in_data and not body.startswith("#"):
            # Only a record's first line, which starts with the frequency, has an odd count.
            if len(words) % 2 or not records:
                records.append([])
            records[-1] += words
    if records and len(records[0]) == 9:
        records = [record for record in records if len(record) != 5]  # a two-port's noise data
    return comments, keywords, records


def _port_pairs(records: list[list[str]], keywords: dict[str, str], name: object) -> list[tuple[int, int]]:
    """The ports (to, from) of each entry of a record, counted from 1."""
    entries = len(records[0]) // 2 if records else 0
    layout = keywords.get("matrix format", "full")
    ports = range(1, 1 + (isqrt(entries) if layout == "full" else isqrt(2 * entries)))
    pairs = [(i, j) for i in ports for j in ports if {"lower": j <= i, "upper": j >= i}.get(layout, True)]
    if (
        not entries
        or len(pairs) != entries
        or any(len(record) != 2 * entries + 1 for record in records)
        or keywords.get("number of frequencies", "").lstrip("0") not in ("", str(len(records)))
    ):
        raise InputError(
            f"{name}: its Touchstone records are missing, cut short or of unequal length. Export it again."
        )
    # A two-port alone runs down its columns, S11 S21 S12 S22, unless version 2 says otherwise.
    by_columns = entries == 4 and keywords.get("two-port data order") != "12_21"
    return [(j, i) for i, j in pairs] if by_columns else pairs
