"""A set of Gerber and drill files as one drawing: which file plays which part."""

import re
from contextlib import suppress
from pathlib import PureWindowsPath

from ra_layout.artwork.drawing import LINE, Drawing, Paths, passed_over
from ra_layout.artwork.sheet_names import dxf_layer, sheet_of_gerber
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.readers.artwork_files.excellon import is_excellon, parse_excellon
from ra_layout.readers.artwork_files.gerber import is_gerber, parse_gerber

_FEW_BYTES = 100_000
_BOTTOM, _OTHER = "bottom", "other"
# An X2 file function or an extension says more than a word that may belong to the project's name.
_ROLES = (
    ("OUTLINE", r"^profile,|^profile$|\.gko$|\.gm1$"),
    ("COPPER", r"^copper,l\d+,top|\.gtl$|\.cmp$"),
    (_BOTTOM, r"^copper,l\d+,bot|\.gbl$|\.sol$"),
    (_OTHER, r"^(?!other)\w+,|\.g[tb][sop]$|mask|silk|paste"),
    ("COPPER", r"(?<![a-z])f.cu(?![a-z])|top.?(copper|layer)|copper.?top"),
    (_BOTTOM, r"(?<![a-z])b.cu(?![a-z])|bot(tom)?.?(copper|layer)|copper.?bot"),
    ("OUTLINE", r"outline|edge.?cuts|profile"),
    (_OTHER, r"(?<![a-z])bot"),
)


def parse_one_gerber(data: bytes, name: str) -> Drawing:
    role = "OUTLINE" if _role(name, data, False) == "OUTLINE" else "COPPER"
    paths, unit, findings = parse_gerber(data, name, centre_lines=role == "OUTLINE")
    return Drawing(name, {role: paths} if len(paths) else {}, unit, tuple(findings))


def parse_package(members: dict[str, bytes], name: str, inner: bool) -> Drawing:
    """A Gerber file of no known part becomes a layer under its own name, to be told by its content."""
    layers, lines, holes = dict[str, Paths](), dict[str, Paths](), list[Paths]()
    unit, findings, outlines = None, list[Finding](), set[bytes]()
    unused: dict[str, list[str]] = {_BOTTOM: [], _OTHER: [], "": []}
    for member, data in members.items():
        where = f"{name}: {member}"
        if is_excellon(data):
            holes.append(parse_excellon(data, where))
        elif not is_gerber(data):
            if re.search(r"\.(gtl|gbr|gko|drl)$", member, re.IGNORECASE):
                raise InputError(f"{where}: is empty, damaged or not RS-274X. Export it again.")
            unused[""].append(member)
        elif (role := _role(member, data, inner)) in (_BOTTOM, _OTHER):
            unused[role if re.search(rb"D0?[13]\*", data) else _OTHER].append(member)
        elif role == "OUTLINE":
            if data not in outlines:  # the boards of one stack share theirs
                layers[f"outline {member}" if outlines else role], unit, _ = parse_gerber(data, where, True)
                outlines.add(data)
        elif role in layers:
            raise InputError(f"{name}: holds more than one file for the {role.lower()}. Keep one board in the zip.")
        else:
            layers[role], unit, assumed = parse_gerber(data, where)
            findings += assumed
            if role == member:
                lines[role] = parse_gerber(data, where, centre_lines=True)[0]
                unused[_OTHER] += [] if len(lines[role]) else [member]
    if "COPPER" in layers and not outlines:
        found = {member: paths for member in unused[_OTHER] if (paths := _only_lines(members[member], member))}
        layers, unused[_OTHER] = layers | found, [member for member in unused[_OTHER] if member not in found]
    reasons = {_BOTTOM: "bottom copper", _OTHER: "neither top copper nor the outline", "": "no Gerber or drill file"}
    findings += (passed_over(files, reasons[role]) for role, files in unused.items() if files)
    layers = {role: paths for role, paths in (layers | {"HOLES": Paths.join(holes)}).items() if len(paths)}
    return Drawing(name, layers, unit, tuple(findings), bool(unused[_BOTTOM]), lines)


def _only_lines(data: bytes, name: str) -> Paths | None:
    """A file whose name suggests a legend or a mask may still be the outline, if no attribute says otherwise."""
    if len(data) > _FEW_BYTES or b"TF.FileFunction" in data:
        return None
    with suppress(InputError):
        paths = parse_gerber(data, name, centre_lines=True)[0]
        return paths if (paths.modes == LINE).all() else None
    return None


def _role(member: str, data: bytes, inner: bool) -> str:
    """From the X2 file function or, failing that, the file's name. If neither tells, it is the name itself."""
    function, file = re.search(rb"TF\.FileFunction,([^*]{1,80})", data[:200_000]), PureWindowsPath(member).name
    hint = (function[1].decode("latin-1") if function else file).lower()
    buried = re.match(r"copper,l(\d{1,2}),inr", hint) if inner else None
    if sheet := sheet_of_gerber(file) or (buried and int(buried[1])):
        return dxf_layer(sheet)
    return next((role for role, pattern in _ROLES if re.search(pattern, hint)), member)
