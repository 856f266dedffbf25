"""Seeded damage to every kind of curve, pattern and table. Each gives one line of our error, or a sane result."""

import io
import random
import re
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ra_layout import InputError, far_field, load_design, make_layout
from ra_layout.checks.pattern_match import overlay, pick_frequency
from ra_layout.element.curve_source import CurveSource
from ra_layout.feed.tabulated import tabulate_feed
from ra_layout.readers.cell_table import read_cell_table
from ra_layout.readers.curve_files import read_curve
from ra_layout.readers.mask_table import read_mask
from ra_layout.readers.measured_s11 import read_measured
from ra_layout.readers.pattern_files import read_pattern
from ra_layout.readers.pattern_files.selectors import Selectors
from tests import sweeps, test_compare, test_pattern_misreads
from tests.test_curve_readers import CLEAN, LAYOUTS, SAVED
from tests.test_patterns import cst_table, cut, ffe, row, spherical

NUMBERS = b"0 -0 1 -1 2 90 180 360 1e9 1e-30 1e-320 1e99 -1e99 1e308 1e999 nan inf -inf 99999999999 0.5 1,5".split()
MARKS = [
    *(bytes([mark]) for mark in b"\n\r\t ,;\"'#![](){}=-./\0\xff"),
    b"\n\n",
    b"\n" + b"-" * 20 + b"\n",
    b"GHz",
    b"dB",
]


def damaged(data, chance):
    """One to three of the things that befall files. Half fall near the top, where the headers are."""
    for _ in range(chance.randint(1, 3)):
        place = chance.random() ** chance.choice((1, 5))
        at = int(place * len(data))
        lines = data.splitlines(keepends=True)
        line = int(place * len(lines))
        match chance.randrange(9):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + chance.randbytes(2) + data[at + 2 :]
            case 2:
                data = data[:at] + chance.choice(MARKS) + data[at + chance.randrange(3) :]
            case 3:
                data = data[:at] + data[at + chance.randint(1, 40) :]
            case 4:
                data = b"".join(lines[:line] + lines[line + chance.choice((1, 1, 5, 50)) :])
            case 5:
                data = b"".join(lines[: line + chance.choice((1, 5, len(lines)))] + lines[line:])
            case 6:  # a whole column
                column = rb"(?m)^((?:[^\s,;]+[ \t,;]+){%d})-?\d[\d.eE+-]*" % chance.randrange(5)
                data = re.sub(column, rb"\g<1>" + chance.choice([b"", *NUMBERS]), data)
            case _:
                data = data[:at] + re.sub(rb"-?\d[\d.eE+-]*", chance.choice(NUMBERS), data[at:], count=1)
    return data


def damaged_workbook(data, chance):
    """Mostly inside the archive, since its checksums catch the rest."""
    if chance.random() < 0.2:
        return damaged(data, chance)
    with zipfile.ZipFile(io.BytesIO(data)) as whole, zipfile.ZipFile(result := io.BytesIO(), "w") as archive:
        victim = chance.choice([*whole.namelist(), *["xl/worksheets/sheet1.xml"] * 20])
        for name in whole.namelist():
            archive.writestr(name, damaged(whole.read(name), chance) if name == victim else whole.read(name))
    return result.getvalue()


def workbook(text):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append([float(cell) if re.match(r"-?\d", cell) else cell for cell in line.split(",")])
    book.save(saved := io.BytesIO())
    # Without the time of saving, a seed always does the same damage.
    with zipfile.ZipFile(saved) as dated, zipfile.ZipFile(result := io.BytesIO(), "w") as archive:
        for name in dated.namelist():
            archive.writestr(
                zipfile.ZipInfo(name), re.sub(rb"[\d-]{10}T[\d:]{8}", b"2020-01-01T00:00:00", dated.read(name))
            )
    return result.getvalue()


def assert_finite(*arrays):
    assert all(np.isfinite(array).all() for array in arrays if array is not None)


def as_curve(others=(), **selectors):
    def use(path):
        files = [path, *(path.with_name(f"L{i}.txt") for i in range(2, 2 + len(others)))]
        for file, text in zip(files[1:], others, strict=True):
            file.write_text(text)
        curve = read_curve(CurveSource(files=files, **selectors)).curve
        assert_finite(curve.phase_deg, curve.magnitude, curve.cross, *curve.axes.values(), curve.frequencies_ghz)
        assert_finite(curve.interpolation_error)
        assert curve.magnitude.min() >= 0 and curve.magnitude.max() <= 1.2 and np.abs(curve.phase_deg).max() < 1e7
        is_ours = b"ra-layout curve" in path.read_bytes()
        assert all((is_ours or axis.size > 1) and (np.diff(axis) > 0).all() for axis in curve.axes.values())
        assert curve.frequencies_ghz.min() > 0

    return use


def as_feed(path):
    feed, findings = tabulate_feed(read_pattern(path), "y", 9.0)
    assert_finite(feed.field(9.0, np.array([0, 0.3, 1.2]), np.array([0, 1.0, 4.0])))
    assert not any(re.search(r"\b(nan|inf)\b", finding.message) for finding in findings)


@cache
def small_antenna():
    return far_field(make_layout(load_design("single-beam")))


def as_compared(**selectors):
    def use(path):
        pattern = read_pattern(path, Selectors(90.0, **selectors))
        result = overlay(small_antenna(), pattern, pick_frequency(pattern, None, 9.0)[0], pattern.quantity)
        for plane in result.planes:
            assert_finite(plane.theirs.level_db, [difference.theirs for difference in plane.differences])

    return use


def as_cells(path):
    table = read_cell_table(path)
    filled = table.take(np.flatnonzero(~table.is_empty))
    assert_finite(table.x_mm, table.y_mm, filled.values, filled.phase_deg)


def as_mask(path):
    mask = read_mask(path)
    assert mask and all(abs(direction.theta_deg) < 90 for direction in mask)


def as_measured(is_short):
    def use(path):
        files = [path, *(path.with_name(f"L{i}.txt") for i in (2, 3, 4))]
        for file in files[1:]:
            file.write_text(touchstone(1))
        files = files if is_short else files[::-1]
        measured = read_measured(files[1:], files[0], 4, (8.0, 10.0))
        assert_finite(measured.s11, measured.frequencies_ghz)
        assert np.abs(measured.s11).max() <= 2

    return use


def touchstone(size, version=1):
    head = f"! Parameters = {{L={size}; w=1}}\n# GHz S MA R 50\n"
    if version == 2:
        head = f"[Version] 2.0\n{head}[Number of Ports] 2\n[Number of Frequencies] 5\n[Network Data]\n"
    rest = " 0.01 5 0.01 5 0.9 7" * (version - 1)
    return head + "".join(f"{f} 0.9 {200 - 50 * size - 5 * f}{rest}\n" for f in (8, 8.5, 9, 9.5, 10))


THETA, PHI = np.arange(0, 181, 20.0), np.arange(0, 361, 45.0)
FFS = f"3.0\nFarfield\n1\n0 0 0.01\n0 0.6 0.8\n1 0 0\n0.4\n0.5\n0.5\n9e9\n{PHI.size} {THETA.size}\n" + "".join(
    f"{p} {t} {row(*spherical(t, p))}" for p in PHI for t in THETA
)
FFD = f"0 180 {THETA.size}\n0 360 {PHI.size}\nFrequencies 2\n" + "".join(
    f"Frequency {hertz}\n" + "".join(row(*spherical(t, p)) for t in THETA for p in PHI) for hertz in (9e9, 10e9)
)
FRAME = "#Origin: (0, 0, 0.01)\n#U-Vector: (0, 1, 0)\n#V-Vector: (-1, 0, 0)\n#Frequency"
FIELDS = {
    "ffs": FFS,
    "ffd": FFD,
    "ffe": ffe(theta=THETA, phi=PHI).replace("#Frequency", FRAME),
    "cut": cut(1, (0, 45, 90, 135), np.arange(-45, 46, 5.0)),
    "cst table": cst_table(theta=THETA, phi=PHI),
}
CELLS = "x_mm,y_mm,size_mm,phase_deg\n" + "".join(f"{i % 3 * 9},{i // 3 * 9},{2 + i / 4},{i * 40}\n" for i in range(9))
MASK = "theta_deg,phi_deg,lower_dbi,upper_dbi\n" + "".join(f"{t},90,{20 - t / 4},25\n" for t in range(0, 40, 5))
OWN = "# ra-layout curve, format 1\n# cell: {'pitch_mm': 12}\n" + "\n".join(
    [
        "size_mm,frequency_ghz,phase_deg,magnitude,theta_deg,phi_deg,polarization,cross_phase_deg,cross_magnitude",
        *(f"{s},9,{-70 * s},0.99,{t},0,{p},10,0.01" for t in (0, 30) for p in ("TE", "TM") for s in (2, 3, 4)),
    ]
)
OWN_IN_TWO = "# ra-layout curve, format 1\n" + "\n".join(
    [
        "size_mm,turn_deg,frequency_ghz,phase_deg,magnitude,theta_deg,phi_deg,polarization,cross_phase_deg,cross_magnitude",
        *(f"{s},{t},9,{t - 70 * s},0.9,0,0,{p},10,0.3" for p in ("TE", "TM") for s in (2, 3, 4) for t in (0, 30, 60)),
    ]
)
FEW_RUNS = [(x, y) for x in sweeps.LX[3:7] for y in sweeps.LY[3:6]]
IN_TWO = {
    "cst": (sweeps.cst("Real Part", np.real, FEW_RUNS) + sweeps.cst("Imaginary Part", np.imag, FEW_RUNS), {}),
    "hfss": (sweeps.WHOLE["hfss long"][0], {"frequency_ghz": 9}),
    "x and y": (sweeps.WHOLE["x and y, one cross term"][0], {"frequency_ghz": 9}),
    "down and across": (sweeps.square("Lx\\Ly", "Phase at 9 GHz\n"), {}),
    "empty corner": (sweeps.square(""), {"frequency_ghz": 9, "columns": ["Lx", "Ly"]}),
}
SET_IN_TWO = [touchstone(x + y / 3, 2).replace("L=", f"Lx={x}; Ly={y}; L=") for x in (1, 2, 3) for y in (1, 2, 3)]
KINDS = {
    **{f"curve in two, {name}": (text, as_curve(**sweeps.NAMED, **chosen)) for name, (text, chosen) in IN_TWO.items()},
    "curve in two, touchstone": (SET_IN_TWO[4], as_curve(SET_IN_TWO[:4] + SET_IN_TWO[5:], **sweeps.NAMED)),
    "curve in two, ours": (OWN_IN_TWO, as_curve()),
    **{f"curve, {name}": (texts[0], as_curve(texts[1:], **chosen)) for name, (texts, chosen) in LAYOUTS.items()},
    "curve, semicolons": (SAVED["semicolons"](CLEAN), as_curve()),
    "curve, utf-16": (SAVED["utf-16 tabs"](CLEAN), as_curve()),
    "curve, workbook": (workbook(CLEAN), as_curve()),
    "curve, ours": (OWN, as_curve()),
    "curve, as released": ((Path(__file__).parent / "stored/curve-1.csv").read_bytes(), as_curve()),
    "curve, touchstone": (touchstone(1), as_curve([touchstone(2), touchstone(3)])),
    "curve, touchstone 2": (touchstone(1, 2), as_curve([touchstone(2, 2)], frequency_ghz=9.2)),
    **{f"feed, {name}": (text, as_feed) for name, text in FIELDS.items()},
    **{f"compared, {name}": (text, as_compared()) for name, text in FIELDS.items()},
    "compared, long": (test_compare.LONG, as_compared(where={"Hf": "125"})),
    "compared, wide": (test_compare.WIDE, as_compared(where={"h": "125"})),
    "compared, labels": (test_compare.LABELLED, as_compared(where={"probe": "V"})),
    "compared, components": (test_compare.parts("Phi", "Theta", 1), as_compared()),
    "compared, workbook": (workbook(test_compare.CLEAN["two half cuts"]), as_compared()),
    "compared, elevation": (test_pattern_misreads.ludwig_2(("Elev.", "Azim."), THETA / 4 - 20, [0, 5]), as_compared()),
    **{
        f"compared, {name}": (test_pattern_misreads.READ[name], as_compared())
        for name in ("cst, two cuts", "cst, older", "cst, copied", "radians, titled")
    },
    "cells": (CELLS, as_cells),
    "cells, workbook": (workbook(CELLS), as_cells),
    "mask": (MASK, as_mask),
    "measured coupon": (touchstone(1), as_measured(is_short=False)),
    "measured short": (touchstone(1, 2), as_measured(is_short=True)),
}


ONCE_FAILED = {
    "curve, real and imaginary, inches": [1067],
    "curve, digitiser": [72],
    "feed, ffe": [460],
    "compared, long": [1520],
}


def try_damaged(kind, seed, folder):
    """With no seed the file is left whole, and must be read."""
    content, use = KINDS[kind]
    data = content if isinstance(content, bytes) else content.encode()
    if seed is not None:
        data = (damaged_workbook if "workbook" in kind else damaged)(data, random.Random(f"{kind} {seed}"))
    path = folder / "L1.txt"
    path.write_bytes(data)
    try:
        use(path)
    except InputError as error:
        assert seed is not None, error
        assert str(folder) in str(error) and "\n" not in str(error) and len(str(error)) < 1500, (seed, error)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 225), marks=pytest.mark.slow)], ids=["few", "many"]
)
@pytest.mark.parametrize("kind", KINDS)
def test_damaged_data_gives_our_error_or_a_sane_result(tmp_path, kind, seeds):
    for seed in (None, *seeds, *ONCE_FAILED.get(kind, ())):
        try_damaged(kind, seed, tmp_path)
