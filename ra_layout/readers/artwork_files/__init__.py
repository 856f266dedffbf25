"""Artwork: DXF, GDS or Gerber, as a file or in a zip, recognised by content."""

import io
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from ra_layout.artwork.drawing import Drawing, passed_over
from ra_layout.errors import InputError
from ra_layout.readers.artwork_files.dxf import is_dxf, parse_dxf
from ra_layout.readers.artwork_files.gds import is_gds, parse_gds
from ra_layout.readers.artwork_files.gerber import is_gerber
from ra_layout.readers.artwork_files.package import parse_one_gerber, parse_package
from ra_layout.readers.artwork_files.tiles import laid_together
from ra_layout.readers.text import read_bytes

MAX_BYTES = 1_000_000_000
_MAX_MEMBERS = 1200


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
    return parse_gds(data, name) if is_gds(data) else parse_one_gerber(data, name)


def _members(data: bytes, name: str, most_bytes: int = MAX_BYTES) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir() and "__MACOSX" not in entry.filename]
            if len(entries) > _MAX_MEMBERS or sum(entry.file_size for entry in entries) > most_bytes:
                raise InputError(f"{name}: unpacks past the limit of {_MAX_MEMBERS} files or {MAX_BYTES / 1e6:g} MB.")
            return {entry.filename: archive.read(entry) for entry in entries}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise InputError(f"{name}: the zip is cut short, damaged or encrypted. Make or copy it again.") from None


def _zip_of_zips(members: dict[str, bytes], zips: list[str], name: str, inner: bool) -> Drawing:
    drawings, left_bytes = [], MAX_BYTES
    for member in zips:
        files = _members(members[member], f"{name}: {member}", left_bytes)
        left_bytes -= sum(map(len, files.values()))
        drawings.append(parse_package(files, f"{name}: {member}", inner))
    drawing = drawings[0] if len(drawings) == 1 else laid_together(drawings, name)
    return _without(drawing, [member for member in members if member not in zips])


def _without(drawing: Drawing, unused: list[str]) -> Drawing:
    return (
        replace(drawing, findings=(*drawing.findings, passed_over(unused, "no copper artwork"))) if unused else drawing
    )


def _package(data: bytes, name: str, unit: str | None, inner: bool) -> Drawing:
    members = _members(data, name)
    zips = [member for member in members if member.lower().endswith(".zip")]
    if zips and not any(is_gerber(members[member]) for member in members if member not in zips):
        return _zip_of_zips(members, zips, name, inner)
    if any(map(is_gerber, members.values())):
        return parse_package(members, name, inner)
    drawings = [member for member, content in members.items() if is_dxf(content) or is_gds(content)]
    if len(drawings) != 1:
        raise InputError(f"{name}: holds no Gerber file, and not just one DXF or GDS. Name the file to check.")
    return _without(_one_file(members.pop(drawings[0]), f"{name}: {drawings[0]}", unit), [*members])
