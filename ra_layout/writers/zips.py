"""Zip files that have the same bytes each time."""

import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

_LEVEL = 4
"""Of compression. It packs Gerber within a twentieth of the usual level's size, in under half the time."""


def write_zip(files: Mapping[str, Iterable[str | bytes]], target: Path | BinaryIO) -> None:
    with zipfile.ZipFile(target, "w", compresslevel=_LEVEL) as archive:
        for name, pieces in files.items():
            archive.compression = zipfile.ZIP_STORED if name.endswith(".zip") else zipfile.ZIP_DEFLATED
            with archive.open(name, "w") as file:  # dated 1980
                for piece in pieces:
                    file.write(piece.encode() if isinstance(piece, str) else piece)
            entry = archive.infolist()[-1]
            entry.create_system = 3  # Unix, on every system
            entry.external_attr = 0o100644 << 16
