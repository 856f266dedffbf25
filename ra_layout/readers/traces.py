"""What curves and tables of levels are read into, and the meaning of column titles."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ra_layout.errors import InputError
from ra_layout.readers.subjects import label_of, names_a_result, other_quantity
from ra_layout.readers.text import NUMBER
from ra_layout.readers.written_units import is_foreign
from ra_layout.units import Floats

MM = {"mm": 1.0, "um": 1e-3, "nm": 1e-6, "cm": 10.0, "m": 1e3, "mil": 0.0254, "in": 25.4}
GHZ = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}
_MAX_VALUES = 50_000_000
_SPELLINGS = {
    **dict.fromkeys(("inch", "inches"), "in"),
    **dict.fromkeys(("micron", "microns", "micrometer", "micrometre"), "um"),
    **dict.fromkeys(("millimeter", "millimetre", "millimeters", "millimetres"), "mm"),
    **dict.fromkeys(("meter", "metre", "meters", "metres"), "m"),
    **dict.fromkeys(("mils", "thou"), "mil"),
    **dict.fromkeys(("degree", "degrees", "degs", "\u00b0", "\u00ba"), "deg"),
    **dict.fromkeys(("radian", "radians"), "rad"),
    **dict.fromkeys(("db20", "db10"), "db"),
}
_UNITS = {*MM, *GHZ, "deg", "rad", "db"}
_PARTS = (
    ("phase", {"phase", "phases", "pha", "arg", "ang", "cang", "faz"}),
    ("magnitude", {"mag", "magnitude", "abs", "amp", "amplitude", "db", "db20", "loss"}),
    ("imaginary", {"im", "imag", "imaginary"}),
    ("real", {"re", "real"}),
)
_PART_WORDS = {word for _, known in _PARTS for word in known}
_ROLES = (
    ("frequency", {"freq", "frequency", "frequencies"}),
    ("theta", {"theta", "incidence", "aoi", "\u03b8"}),
    ("phi", {"phi", "\u03c6"}),
    ("polarization", {"pol", "polarization", "polarisation"}),
    ("run", {"run", "index", "unnamed"}),
)
# SZmax(1),Zmax(1) and S1,1 from CST; S(FloquetPort1:1,FloquetPort1:1) from HFSS; S11 or S_{11} by hand.
_S_PARAMETER = re.compile(
    r"(?<![A-Za-z])S(?:\(([^(),]{1,60}),([^(),]{1,60})\)"
    r"|((?:Zm..|\d{1,3})(?:\(\w{1,3}\))?),((?:Zm..|\d{1,3})(?:\(\w{1,3}\))?)|_?\{?(\d)(\d))",
    re.IGNORECASE,
)
_SETTING = re.compile(
    rf"(\$?[^\W\d]\w{{0,40}}) ?= ?'?({NUMBER}) ?([a-zA-Z\u00b0%\u03a9\u03bb]{{0,7}})(?![\w=*^]|\.\d)'?"
)
_NO_METRES = re.compile(r"V/m\b|(?:W/)?\bm(?:\^?2\b|\u00b2)", re.IGNORECASE)
_LITERAL = re.compile(rf"(?<![\d.,])({NUMBER})[ _]?([kMGT]?Hz|deg(?:rees)?|\u00b0)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class SweptParameter:
    """A parameter of the sweep: one value for a whole trace, or one for each of its rows."""

    values: Floats | float
    unit: str = ""
    title: str = ""
    """The file's own words, which may hold a unit that we do not convert."""


@dataclass(frozen=True)
class Title:
    text: str
    name: str
    """A variable's name, or the S-parameter that a result belongs to."""
    unit: str
    part: str
    """phase, magnitude, real or imaginary; "result" if unstated; "" for a variable."""
    is_reflection: bool = True
    settings: dict[str, SweptParameter] = field(default_factory=dict)
    label: str = ""
    """What else the title says of a result: the x of phase_x."""
    is_negated: bool = False
    """Whether the result's sign must be changed, as its mode points the other way from ours."""

    def variable(self, values: Floats) -> SweptParameter:
        """The parameter that a column with this title holds."""
        return SweptParameter(values, self.unit, self.text)


@dataclass(frozen=True, eq=False)
class Trace:
    """One column of results."""

    title: Title
    values: Floats
    variables: dict[str, SweptParameter]


@dataclass(frozen=True, eq=False)
class Parsed:
    format: str
    traces: list[Trace]
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    comments: tuple[str, ...] = ()
    own_names: tuple[str, ...] = ()
    """The variables, in a curve file of our own."""


def variables_of(traces: Sequence[Trace], files: object) -> tuple[dict[str, Floats], dict[str, str]]:
    """Each variable for every value, NaN where a trace lacks it, in the unit in which it first appears."""
    edges = np.cumsum([0] + [trace.values.size for trace in traces])
    tables = [trace.variables | trace.title.settings for trace in traces]
    columns, units = {}, {}
    for name in dict.fromkeys(name for table in tables for name in table if name != "run"):
        found = [(i, table[name]) for i, table in enumerate(tables) if name in table]
        units[name] = next((variable.unit for _, variable in found if variable.unit), "")
        scales = {**MM, **GHZ, "deg": 1.0, "rad": 180 / np.pi}
        own = "deg" if units[name] == "rad" else units[name]
        scaled = [(i, v.values * scales.get(v.unit or own, 1) / scales.get(own, 1)) for i, v in found]
        if len(found) == len(traces) and all(np.ndim(v) == 0 and v == scaled[0][1] for _, v in scaled):
            columns[name] = np.broadcast_to(scaled[0][1], edges[-1])  # projects have hundreds of constants
            continue
        if edges[-1] * (1 + sum(column.strides != (0,) for column in columns.values())) > _MAX_VALUES:
            raise InputError(f"{files}: has too many results and varying parameters. Export one sweep.")
        columns[name] = np.full(edges[-1], np.nan)
        for i, values in scaled:
            columns[name][edges[i] : edges[i + 1]] = values
    return columns, units


def unit_of(word: str) -> str:
    word = _SPELLINGS.get(word.lower(), word.lower())
    return word if word in _UNITS else ""


def role_of(name: str, unit: str, as_written: Collection[str] = ()) -> str:
    """The name under which a variable is filed: its role, if it has one. `as_written`, in lower case, have none."""
    words = set(_words(name))
    if unit in MM or name.lstrip("$").lower() in as_written:
        return name
    if role := next((role for role, known in _ROLES if words & known), None):
        return role
    return "frequency" if unit in GHZ and words <= {"f", "f0", "fc"} else name


def settings_in(text: str, as_written: Collection[str] = ()) -> dict[str, SweptParameter]:
    """Every name=value, as in CST's parameter line and HFSS's titles. Expressions are passed over."""
    return {
        role_of(name, unit_of(unit), as_written): setting(name, float(value.replace(",", ".")), unit)
        for name, value, unit in _SETTING.findall(text)
    }


def setting(name: str, value: float, after: str) -> SweptParameter:
    """A parameter's one value. `after` is the word that follows the number, which may be its unit."""
    title = f"{name} [{after}]" if is_foreign(after) else name
    return SweptParameter(float(np.clip(value, -1e100, 1e100)), unit_of(after), title)


def without_settings(text: str) -> str:
    return " ".join(_LITERAL.sub(" ", _SETTING.sub(" ", text[:4000])).split()).rstrip(" -")


def ports_of(text: str) -> list[str]:
    """The reflected and the incident port of the S-parameter in this text, in lower case; none if it has none."""
    found = _S_PARAMETER.search(text)
    return [port.strip().lower() for port in found.groups() if port] if found else []


def _variable_title(text: str, as_written: Collection[str]) -> Title | None:
    """If it is one of these names, with or without a unit."""
    for name in sorted(as_written, key=len):
        found = re.fullmatch(rf"(\$?{re.escape(name)})(?:(?: in)?[ _,/(\[]+(.*?)[)\]]?)?", text, re.IGNORECASE)
        units = {unit_of(word) for word in _words(found[2] or "")} if found else set()
        if found and "" not in units and len(units) < 2:
            return Title(text, found[1], units.pop() if units else "", "")
    return None


def parse_title(text: str, as_written: Collection[str] = ()) -> Title:
    """`as_written` are the names of variables, in lower case. They are never taken for a role or a result."""
    text = " ".join(text[:4000].split())
    if variable := _variable_title(text, as_written):
        return variable
    settings = settings_in(text, as_written)
    if "f" in settings and "f" not in as_written and "frequency" not in settings:
        settings["frequency"] = settings.pop("f")
    rest = _SETTING.sub(" ", text)
    name, is_reflection = "", True
    if found := _S_PARAMETER.search(rest):
        ports = ports_of(rest)
        name, is_reflection, rest = found.group(), ports[0] == ports[1], rest.replace(found.group(), " ")
    rest = re.sub(r"(?<=\d)p(?=\d)", ".", rest)  # 8p5GHz
    for value, unit in _LITERAL.findall(rest):
        role = "frequency" if unit_of(unit) in GHZ else "theta"
        settings[role] = SweptParameter(min(float(value.replace(",", ".")), 1e100), unit_of(unit))
    rest = _LITERAL.sub(" ", rest)
    words = _words(_NO_METRES.sub(" ", rest))
    units = [unit_of(word) for word in words[bool(words) and words[0] in MM and len(words[0]) < 2 :]]
    # "in" is a unit only at the end: not in "Phase in Degrees".
    unit = next((unit for unit in reversed(units) if unit and (unit != "in" or units[-1] == "in")), "")
    part = next((part for part, known in _PARTS if known & set(words)), "")
    # A run's number in brackets, and a setting that is an expression, say nothing of what the result is.
    said = _words(re.sub(r"\(\d+\)|\w+='[^']*'", " ", rest))
    subject = [word for word in said if word not in _PART_WORDS and not unit_of(word)]
    if unit in MM or unit in GHZ or re.search(r"(?i)loss[ _]?tan", text):
        part = ""
    elif not part and (name or settings or "tables" in words or names_a_result(subject)):
        part = "result"
    if part:
        for polarization, code in (("te", 0.0), ("tm", 1.0)):
            settings |= {"polarization": SweptParameter(code)} if polarization in words else {}
        # HFSS calls a port's propagation constant Gamma(...), which by hand means the reflection.
        other = "gamma" if "gamma(" in text.lower() else other_quantity(subject)
        if other:
            name, is_reflection = other, False
        unit = "loss" if part == "magnitude" and {"loss", "rl"} & set(words) else unit
        return Title(text, name, unit, part, is_reflection, settings, label_of(subject))
    bare = re.sub(r"\s*(?:[(\[][^()\[\]]*[)\]]|/.*)\s*$", "", text)
    if unit and (twice := re.search(r"\s*[(\[](\w+)[)\]]$", bare)) and unit_of(twice[1]) == unit:
        bare = bare[: twice.start()]  # the unit is in the title, and again in the cells or the row below
    if unit and (suffix := re.search(r"(?: in)?[ _,]+([^ _,]+)$", bare)) and unit_of(suffix[1]):
        bare = bare[: suffix.start()]
    return Title(text, role_of(bare, unit), unit, "")


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", text)  # PhaseDeg
    spaced = re.sub(r"(?i)(?<![a-z])(phase|mag)(?=[xyhv\d](?![a-z]))", r"\1 ", spaced)  # PhaseX, mag2
    return re.findall(r"[^\W_]+|[\u00b0\u00ba]", spaced.lower())
