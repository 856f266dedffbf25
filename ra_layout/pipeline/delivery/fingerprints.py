"""Digests of a design, by which an output that was written earlier is known to be of the design as it is now."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ra_layout import __version__
from ra_layout.design import Design
from ra_layout.pipeline.writing.formats import COUPON_FILES, FIT_FILES, FULL_WAVE_FILES
from ra_layout.readers.text import MAX_DATA_BYTES
from ra_layout.readers.wildcards import expand

_NOT_SOLVED = ("name", "cst", "checks")
_OF_A_COUPON = ("frequency_ghz", "band_ghz", "element", "layers", "cover", "solver", "fabrication")
_DIGITS = 16


@dataclass(frozen=True)
class Fingerprints:
    """Each covers the keys that its outputs depend on, the content of the files that those name, and the release.

    So comments, the order of keys and the place of the project do not count.
    """

    build: str
    full_wave: str
    coupons: str

    @classmethod
    def of(cls, design: Design) -> Self:
        """The same whichever channel the design is seen from."""
        first = design.channel_designs[0]
        tables = json.loads(json.dumps(first.model_dump(), default=_content))
        of_a_coupon = {key: tables[key] for key in _OF_A_COUPON}
        of_a_coupon["pitch_mm"] = tables["aperture"]["pitch_mm"]
        if design.lattice.is_triangular:  # a key for every lattice would change the digests that are on record
            of_a_coupon["lattice"] = design.aperture.lattice
        of_a_coupon["polarization"] = tables["feed"]["polarization"]
        if first.feed.radiates:
            of_a_coupon["radiates"] = first.feed.radiates
        if design.channels:
            of_a_coupon["channels"] = [_bearing_on_coupons(channel) for channel in tables["channels"]]
        return cls(
            build=_digest(tables),
            full_wave=_digest({key: table for key, table in tables.items() if key not in _NOT_SOLVED}),
            coupons=_digest(of_a_coupon),
        )

    def for_file(self, name: str) -> str:
        if name in FULL_WAVE_FILES:
            return self.full_wave
        return self.coupons if name in (*COUPON_FILES, *FIT_FILES) else self.build


def _bearing_on_coupons(channel: dict[str, Any]) -> dict[str, Any]:
    feed = {key: channel["feed"].get(key) for key in ("polarization", "radiates")}
    return feed | {key: channel[key] for key in ("name", "frequency_ghz", "band_ghz", "curve")}


def _digest(tables: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps([__version__, tables], sort_keys=True).encode()).hexdigest()[:_DIGITS]


def _content(named: Path) -> dict[str, str]:
    """By name, which may carry a size or a frequency. A file that cannot be read is for its reader to refuse."""
    digests = {}
    with suppress(OSError, ValueError):
        for path in expand([named]):
            if path.is_file() and path.stat().st_size <= MAX_DATA_BYTES:
                digests[path.name] = hashlib.sha256(path.read_bytes()).hexdigest()
    return digests
