"""Where a design's files go by default, and which files it reads."""

import sys
from pathlib import Path

from ra_layout.design import Design
from ra_layout.pipeline.delivery.staging import WINDOWS_DEVICE, WINDOWS_FORBIDDEN


def default_folder(design: Design) -> Path:
    """exports/<name>, with the name made one harmless folder name on every system."""
    name = WINDOWS_FORBIDDEN.sub("_", design.name).strip(". ") or "reflectarray"
    # Where the locale has no such letters, their numbers keep different names apart.
    name = name.encode(sys.getfilesystemencoding(), "backslashreplace").decode(sys.getfilesystemencoding())
    name = name.replace("\\", "_")
    taken = WINDOWS_DEVICE.fullmatch(name) or name.lower() == "reference"
    return Path("exports") / ("_" + name if taken else name)


def input_files(design: Design) -> list[Path]:
    named: list[Path | None] = []
    for channel in design.channel_designs:
        named += channel.element.curve.files if channel.element.curve else ()
        named += [channel.feed.file, channel.pattern.file, channel.optimize.mask_file, channel.requirements.mask_file]
    return list(dict.fromkeys(filter(None, [*named, design.origin.file])))
