"""Coupons as a network analyser measured them: a Touchstone file each, and one of a short in their place."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ra_layout.errors import InputError
from ra_layout.readers.curve_files.touchstone import is_touchstone, parse_touchstone
from ra_layout.readers.text import MAX_DATA_BYTES, decode, plain, read_bytes
from ra_layout.readers.traces import GHZ
from ra_layout.units import Complexes, Floats, to_db

_WEAKEST = 0.1
_STRONGEST = 2.0
"""Limits on the peak of a coupon's reflection in the band, over the short's."""


@dataclass(frozen=True, eq=False)
class MeasuredS11:
    numbers: tuple[int, ...]
    """Each file's coupon, counted from 1, rising."""
    files: tuple[Path, ...]
    frequencies_ghz: Floats
    s11: Complexes
    """[coupon, frequency], referred to the short's plane."""


def read_measured(paths: Sequence[Path], short: Path, count: int, band_ghz: tuple[float, float]) -> MeasuredS11:
    """Only the frequencies in the band. A wildcard may have caught the short too."""
    frequencies, reference = _s11(short)
    paths = [path for path in dict.fromkeys(paths) if path.resolve() != short.resolve()]
    inside = (frequencies >= band_ghz[0] * (1 - 1e-6)) & (frequencies <= band_ghz[1] * (1 + 1e-6))
    if inside.sum() < 3:
        raise InputError(
            f"{short}: runs from {frequencies[0]:g} to {frequencies[-1]:g} GHz, with fewer than three points in the "
            f"guide's band of {band_ghz[0]:.4g} to {band_ghz[1]:.4g} GHz. Measure there."
        )
    if (weakest := np.abs(reference[inside]).min()) < 0.1:
        raise InputError(
            f"{short}: reflects only {weakest:.2g} of the wave, so it is no short. Check --short, and that S11 "
            "was measured."
        )
    ordered, rows = sorted(zip(_numbers(paths, count), paths, strict=True)), []
    for _, path in ordered:
        own, s11 = _s11(path)
        if own.shape != frequencies.shape or not np.allclose(own, frequencies, rtol=1e-6):
            raise InputError(f"{path}: has other frequencies than {short}. Measure all with one sweep and calibration.")
        rows.append(-s11[inside] / reference[inside])
        _refuse_unlike_a_coupon(np.abs(rows[-1]), path)
    numbers, files = zip(*ordered, strict=True)
    return MeasuredS11(numbers, files, frequencies[inside], np.array(rows))


def _refuse_unlike_a_coupon(magnitude: Floats, path: Path) -> None:
    """A coupon has a ground plane, so away from its resonance it reflects nearly as much as the short."""
    peak = magnitude.max()
    if peak < _WEAKEST:
        raise InputError(
            f"{path}: its S11 is never above {to_db(peak**2):.0f} dB of the short's, so it is not the coupon's "
            "reflection. Check that the analyser measured S11, with the guide on port 1, and save it as .s1p."
        )
    if peak > _STRONGEST:
        raise InputError(
            f"{path}: its S11 reaches {peak:.3g} times the short's, which no passive coupon can. Measure both with "
            "one calibration."
        )


def _numbers(paths: Sequence[Path], count: int) -> list[int]:
    """The one number that differs among the files' names."""
    if len(paths) < 3:
        raise InputError(
            f"--measured: names {len(paths)} coupons, and the fit needs three or more. Give a file for each."
        )
    found = [[int(digits) for digits in re.findall(r"\d{1,9}", path.stem)] for path in paths]
    places = [list(column) for column in zip(*found, strict=False) if len(set(column)) == len(paths)]
    places = [numbers for numbers in places if min(numbers) >= 1 and max(numbers) <= count]
    if len(places) != 1:
        raise InputError(
            f"{paths[0]}: the files' names do not say which coupon each is. Give each its own number, from 1 to "
            f"{count}, as in coupon07.s1p. If the panel was made with --sizes, give the same again."
        )
    return places[0]


def _s11(path: Path) -> tuple[Floats, Complexes]:
    text = plain(decode(read_bytes(path, MAX_DATA_BYTES), path))
    if not is_touchstone(text, path):
        raise InputError(f"{path}: is not a Touchstone file. Save S11 from the analyser as .s1p.")
    first, second = parse_touchstone(text, path).traces[:2]
    if first.title.part == "real":
        s11 = first.values + 1j * second.values
    else:
        level = 10 ** (first.values.clip(-400, 100) / 20) if first.title.unit == "db" else first.values
        s11 = level * np.exp(1j * np.radians(second.values))
    axis = first.variables["frequency"]
    if (np.diff(axis.values) < 0).any():
        raise InputError(f"{path}: its frequencies do not rise, so it is damaged or holds two sweeps. Save it again.")
    return np.asarray(axis.values) * GHZ[axis.unit], np.asarray(s11, complex)
