"""Artwork: DXF, GDS or Gerber, as a file or in a zip, recognised by content."""

import io
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np

from ra_layout.artwork.drawing import Drawing, Paths
from ra_layout.artwork.sheet_names import dxf_layer, sheet_of_gerber
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.readers.artwork_files.dxf import is_dxf, parse_dxf
from ra_layout.readers.artwork_files.excellon import is_excellon, parse_excellon
from ra_layout.readers.artwork_files.gds import is_gds, parse_gds
from ra_layout.readers.artwork_files.gerber import is_gerber, parse_gerber
from ra_layout.readers.text import read_bytes

MAX_BYTES = 1_000_000_000
_MAX_MEMBERS = 200
_ROLES = (
    ("OUTLINE", r"^profile|outline|edge.?cuts|profile|\.gko$|\.gm1$"),
    ("COPPER", r"^copper,l\d+,top|\.gtl$|f.cu|top.?(copper|layer)|copper.?top|\.cmp$"),
    ("", r"^(?!copper,l\d+,top)\w+,|mask|silk|paste|bot|b.cu|\.g[tb][sop]$|\.gbl$"),
)
_BOTTOM = r"^copper,l\d+,bot|\.gbl$|b.cu|bot(tom)?.?(copper|layer)|copper.?bot|\.sol$"


def read_artwork(path: Path, unit: str | None = None, inner: bool = False) -> Drawing:
    """`unit` overrides what a DXF states, or supplies what it does not. `inner` reads a package's inner copper too."""
    data = read_bytes(path, MAX_BYTES)
    with np.errstate(all="ignore"):
        drawing = _package(data, str(path), unit, inner) if data.startswith(b"PK") else _one_file(data, str(path), unit)
    if not all((np.abs(paths.points) < 1e12).all() for paths in drawing.layers.values()):
        raise InputError(f"{path}: has a coordinate that is not a finite number. Export it again.")
    return drawing


def _one_file(data: bytes, name: str, unit: str | None) -> Drawing:
    if is_dxf(data):
        return parse_dxf(data, name, unit)
    if not (is_gds(data) or is_gerber(data)):
        raise InputError(f"{name}: is not a DXF, GDS or Gerber (RS-274X) file. Export one of those.")
    if unit:
        raise InputError(f"{name}: always states its own unit. --unit is for DXF; leave it out.")
    return parse_gds(data, name) if is_gds(data) else _gerbers({name: data}, name)


def _package(data: bytes, name: str, unit: str | None, inner: bool) -> Drawing:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir() and "__MACOSX" not in entry.filename]
            if len(entries) > _MAX_MEMBERS or sum(entry.file_size for entry in entries) > MAX_BYTES:
                raise InputError(f"{name}: unpacks past the limit of {_MAX_MEMBERS} files or {MAX_BYTES / 1e6:g} MB.")
            members = {entry.filename: archive.read(entry) for entry in entries}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise InputError(f"{name}: the zip is cut short, damaged or encrypted. Make or copy it again.") from None
    if any(map(is_gerber, members.values())):
        return _gerbers(members, name, inner)
    drawings = [member for member, content in members.items() if is_dxf(content) or is_gds(content)]
    if len(drawings) != 1:
        raise InputError(f"{name}: holds no Gerber file, and not just one DXF or GDS. Name the file to check.")
    return _one_file(members[drawings[0]], f"{name}: {drawings[0]}", unit)


def _gerbers(members: dict[str, bytes], name: str, inner: bool = False) -> Drawing:
    """Roles come from the X2 file function or, failing that, the file's name."""
    layers, unit, remarks = dict[str, list[Paths]](), None, []
    has_bottom, outlines = None if name in members else False, set()
    for member, data in members.items():
        where = name if member == name else f"{name}: {member}"
        if is_excellon(data):
            layers.setdefault("HOLES", []).append(parse_excellon(data, where))
        elif is_gerber(data):
            function = re.search(rb"TF\.FileFunction,([^*]{1,80})", data[:200_000])
            hint = (function[1].decode("latin-1") if function else Path(member).name).lower()
            role = next((role for role, pattern in _ROLES if re.search(pattern, hint)), member)
            buried = re.match(r"copper,l(\d{1,2}),inr", hint) if inner else None
            if sheet := sheet_of_gerber(Path(member).name) or (buried and int(buried[1])):
                role = dxf_layer(sheet)
            if role == "OUTLINE":  # the boards of one stack share theirs
                if data in outlines:
                    continue
                outlines.add(data)
            if member == name:
                role = "OUTLINE" if role == "OUTLINE" else "COPPER"
            if not role:
                if re.search(_BOTTOM, hint) and re.search(rb"D0?[13]\*", data):
                    has_bottom = True
                remarks.append(Finding("note", "passed-over", f"{member} is not top copper, and was not checked."))
            elif role in layers:
                raise InputError(f"{name}: holds more than one file for the {role.lower()}. Keep one board in the zip.")
            else:
                paths, unit = parse_gerber(data, where, centre_lines=role == "OUTLINE")
                layers[role] = [paths]
        elif re.search(r"\.(gtl|gbr|gko|drl)$", member, re.IGNORECASE):
            raise InputError(f"{where}: is empty, damaged or not RS-274X. Export it again.")
    return Drawing(
        name,
        {role: paths for role, many in layers.items() if len(paths := Paths.join(many))},
        unit,
        tuple(remarks),
        has_bottom,
    )
