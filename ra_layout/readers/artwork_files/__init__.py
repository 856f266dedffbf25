"""Artwork: DXF, GDS or Gerber, as a file or in a zip, recognised by content."""

import codecs
import io
import re
import zipfile
import zlib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ra_layout.artwork.drawing import Drawing, passed_over
from ra_layout.artwork.failure import FAILED_BUILD, FAILURE_FILE
from ra_layout.errors import InputError
from ra_layout.readers.artwork_files.dxf import is_dxf, parse_dxf
from ra_layout.readers.artwork_files.excellon import is_excellon
from ra_layout.readers.artwork_files.gds import is_gds, parse_gds
from ra_layout.readers.artwork_files.gerber import is_gerber
from ra_layout.readers.artwork_files.package import parse_one_gerber, parse_package
from ra_layout.readers.artwork_files.tiles import laid_together
from ra_layout.readers.text import read_bytes

MAX_BYTES = 1_000_000_000
_MAX_MEMBERS = 12_000
_APPLE_DOUBLE = b"\x00\x05\x16\x07"
"""How the files begin in which macOS keeps another file's icon and tags."""


def read_artwork(path: Path, unit: str | None = None, layer: str | None = None) -> Drawing:
    """`unit` overrides what a DXF states, or supplies what it does not.

    `layer` is as the user gave it. A package's file that it names is read as a layer, whatever its part.
    """
    data = read_bytes(path, MAX_BYTES)
    wanted = {name.strip() for name in (layer.lower(), *layer.lower().split(","))} if layer else set()
    with np.errstate(all="ignore"):
        drawing = (
            _package(data, str(path), unit, wanted) if data.startswith(b"PK") else _one_file(data, str(path), unit)
        )
    if not all((np.abs(paths.bounds) < 1e12).all() for paths in drawing.layers.values()):
        raise InputError(f"{path}: has a coordinate that is not a finite number. Export it again.")
    return drawing


def _one_file(data: bytes, name: str, unit: str | None) -> Drawing:
    if is_dxf(data):
        return parse_dxf(data, name, unit)
    data = _narrowed(data)
    if not (is_gds(data) or is_gerber(data)):
        raise InputError(f"{name}: is not a DXF, GDS or Gerber (RS-274X) file. Export one of those.")
    if unit:
        raise InputError(f"{name}: always states its own unit. --unit is for DXF; leave it out.")
    return parse_gds(data, name) if is_gds(data) else parse_one_gerber(data, name)


def _narrowed(data: bytes) -> bytes:
    """As UTF-8, if a Windows editor saved it as UTF-16."""
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16", errors="replace").encode() if is_wide else data


def _members(data: bytes, name: str, most_bytes: int = MAX_BYTES) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir() and "__MACOSX" not in entry.filename]
            if len(entries) > _MAX_MEMBERS or sum(entry.file_size for entry in entries) > most_bytes:
                raise InputError(f"{name}: unpacks past the limit of {_MAX_MEMBERS} files or {MAX_BYTES / 1e6:g} MB.")
            names = Counter(entry.filename for entry in entries)
            if doubled := [member for member, count in names.items() if count > 1]:
                raise InputError(f"{name}: holds two files named {doubled[0]}, and a fab may use either. Zip it again.")
            members = {entry.filename: _narrowed(archive.read(entry)) for entry in entries}
            return {member: data for member, data in members.items() if not data.startswith(_APPLE_DOUBLE)}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise InputError(f"{name}: the zip is cut short, damaged or encrypted. Make or copy it again.") from None


def _zip_of_zips(members: dict[str, bytes], zips: list[str], name: str, wanted: set[str]) -> Drawing:
    # A tile of several sheets is there whole, and again board by board.
    boards = {member: re.sub(r"_board\d+\.zip$", ".zip", member) for member in zips}
    zips = [member for member, whole in boards.items() if whole == member or whole not in boards]
    drawings, left_bytes = [], MAX_BYTES
    for member in zips:
        files = _members(members[member], f"{name}: {member}", left_bytes)
        left_bytes -= sum(map(len, files.values()))
        drawings.append(parse_package(files, f"{name}: {member}", wanted))
    drawing = drawings[0] if len(drawings) == 1 else laid_together(drawings, name)
    return _without(drawing, {member: data for member, data in members.items() if member not in zips})


def _without(drawing: Drawing, unused: dict[str, bytes]) -> Drawing:
    """With a finding for the zip's other files."""
    findings = [*drawing.findings, *([FAILED_BUILD] if FAILURE_FILE in unused else [])]
    if drills := [member for member, data in unused.items() if is_excellon(data)]:
        why = "drill files outside a package of Gerber files, so that their holes are not checked"
        findings.append(replace(passed_over(drills, why), severity="warning"))
    if rest := [member for member in unused if member not in (*drills, FAILURE_FILE)]:
        findings.append(passed_over(rest, "no part of the artwork that was checked"))
    return replace(drawing, findings=tuple(dict.fromkeys(findings)))


def _package(data: bytes, name: str, unit: str | None, wanted: set[str]) -> Drawing:
    members = _members(data, name)
    zips = [member for member in members if member.lower().endswith(".zip")]
    if any(map(is_gerber, members.values())):
        return parse_package(members, name, wanted)
    if zips:
        return _zip_of_zips(members, zips, name, wanted)
    drawings = [member for member, content in members.items() if is_dxf(content) or is_gds(content)]
    if len(drawings) != 1:
        raise InputError(f"{name}: holds no Gerber file, and not just one DXF or GDS. Name the file to check.")
    return _without(_one_file(members.pop(drawings[0]), f"{name}: {drawings[0]}", unit), members)
