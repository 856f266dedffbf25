"""Zip files that have the same bytes each time."""

import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO


def write_zip(files: Mapping[str, Iterable[str | bytes]], target: Path | BinaryIO) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        for name, pieces in files.items():
            entry = zipfile.ZipInfo(name)  # dated 1980
            entry.compress_type, entry.create_system, entry.external_attr = zipfile.ZIP_DEFLATED, 3, 0o100644 << 16
            with archive.open(entry, "w") as file:
                for piece in pieces:
                    file.write(piece.encode() if isinstance(piece, str) else piece)
