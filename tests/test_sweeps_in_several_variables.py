"""Sweeps in several variables: what is read, and what could be misread without a word."""

from pathlib import Path

import numpy as np
import pytest
import skrf

from ra_layout import Design, InputError, load_curve
from ra_layout.checks.curve_match import match_curve
from ra_layout.element.curve import Curve, at_indices
from ra_layout.element.curve_source import CurveSource
from ra_layout.element.response import reflection_table
from ra_layout.element.variables import grid_of
from ra_layout.pipeline.curves.bundled import bundled_curve
from ra_layout.pipeline.curves.supply import design_curve
from ra_layout.readers.curve_files import read_curve
from ra_layout.readers.curve_files.unwrapping import unwrap_grid
from ra_layout.units import wrap_deg
from ra_layout.writers.tables.curve_csv import write_curve
from tests.any_cells import design_of
from tests.layouts import assert_refused
from tests.sweeps import (
    FREQUENCIES,
    LX,
    LY,
    NAMED,
    PLAIN,
    RUNS,
    WHOLE,
    cst,
    db,
    deg,
    matrix,
    own_phases_deg,
    square,
    table,
    term,
)

RECTANGLE = Design(element={"kind": "rectangle"})
TRUTH = matrix(LX[:, None], LY, FREQUENCIES[:, None, None])
"""[frequency, Lx, Ly, reflected, incident]."""


def read(folder, *contents, design=None, **selectors):
    files = [folder / f"file{'abcd'[i]}.txt" for i in range(len(contents))]
    for file, content in zip(files, contents, strict=True):
        file.write_text(content)
    return read_curve(CurveSource(files=files, **selectors), design=design)


def copolar(curve):
    return (curve.magnitude * np.exp(1j * np.radians(curve.phase_deg)))[0, 0]


def assert_is_the_sweep(curve, has_cross=True, within=1e-5):
    assert curve.names == ("size_x_mm", "size_y_mm") and curve.polarizations == ("TE", "TM")
    assert np.allclose(curve.axes["size_x_mm"], LX) and np.allclose(curve.axes["size_y_mm"], LY)
    assert np.abs(copolar(curve) - [TRUTH[..., 0, 0], TRUTH[..., 1, 1]]).max() < within
    assert max(np.abs(np.diff(curve.phase_deg, axis=axis)).max() for axis in (3, 4, 5)) < 90
    assert np.abs(curve.cross[0, 0] - TRUTH[..., 1, 0]).max() < within if has_cross else curve.cross is None


def messages(reading):
    return " ".join(warning.message for warning in reading.warnings)


@pytest.mark.parametrize("name", WHOLE)
def test_every_layout_gives_the_whole_matrix(tmp_path, name):
    reading = read(tmp_path, *WHOLE[name], **NAMED)
    assert_is_the_sweep(reading.curve)
    assert not reading.warnings and not reading.curve.is_mirrored


@pytest.mark.parametrize("in_names", [False, True])
def test_a_touchstone_set_gives_each_cross_term_its_own_place(tmp_path, in_names):
    for run, (x, y) in enumerate((x, y) for x in LX[4:7] for y in LY[3:6]):
        s = np.full((3, 4, 4), 0.001j)
        s[:, 2:, 2:] = matrix(x, y, FREQUENCIES) * [[1, 0.5], [1, 1]]
        network = skrf.Network(frequency=skrf.Frequency.from_f(FREQUENCIES, unit="GHz"), s=s, name="cell")
        text = ("" if in_names else f"! Parameters = {{Lx={x}; Ly={y}}}\n") + network.write_touchstone(
            return_string=True
        )
        (tmp_path / (f"v2_Ly{y}_Lx{x}mm.s4p" if in_names else f"run{run}.s4p")).write_text(text)
    curve = read_curve(CurveSource(files=[tmp_path / "*.s4p"], modes="-,-,TE,TM", **NAMED)).curve
    truth = TRUTH[:, 4:7, 3:6]
    assert np.allclose(copolar(curve), [truth[..., 0, 0], truth[..., 1, 1]])
    assert np.allclose(curve.cross[0, 0], [truth[..., 1, 0], 0.5 * truth[..., 0, 1]])


def test_modes_can_be_swapped_and_reversed(tmp_path):
    curve = read(tmp_path, *WHOLE["hfss long"], modes=["x", "-y"], **NAMED).curve
    assert np.allclose(copolar(curve), [TRUTH[..., 1, 1], TRUTH[..., 0, 0]], atol=1e-5)
    assert np.allclose(curve.cross[0, 0], -TRUTH[..., 1, 0], atol=1e-5)
    alone = read(tmp_path, cst("Phase in Degrees", deg, terms=[(2, 2)]), **NAMED).curve
    assert alone.polarizations == ("TM",) and alone.cross is None and (alone.magnitude == 1).all()
    unsaid = table("Lx,Ly,f_ghz,phase_deg", lambda *run: (*run, deg(term(2, 2, *run))))
    assert read(tmp_path, unsaid, **NAMED).curve.polarizations == ("",)
    assert read(tmp_path, unsaid, modes="x", **NAMED).curve.polarizations == ("TM",)


def test_a_design_finds_its_variables_by_name_and_in_its_own_order(tmp_path):
    text = PLAIN.replace("Lx (mm),Ly (mm)", "size_x_mm,SIZE_Y")
    backwards = "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines())
    assert_is_the_sweep(read(tmp_path, backwards, design=RECTANGLE).curve, has_cross=False)
    given = {"size_y_mm": "Ly", "size_x_mm": "Lx"}
    (tmp_path / "s.csv").write_text(PLAIN)
    design = Design(element={"kind": "rectangle", "curve": {"files": tmp_path / "s.csv", "variables": given}})
    assert_is_the_sweep(design_curve(design)[0], has_cross=False)
    assert load_curve(tmp_path / "s.csv", variables=given).names == ("size_y_mm", "size_x_mm")


@pytest.mark.parametrize(
    ("contents", "selectors"),
    [
        ([square("Lx\\Ly")], {"frequency_ghz": 9}),
        ([square("Lx \\ Ly (mm)", "Phase at 9 GHz\n"), square("Lx\\Ly", "Magnitude (dB) at 9 GHz\n", db, " mm")], {}),
        ([square("")], {"frequency_ghz": 9, "columns": ["Lx", "Ly"]}),
        ([square("0")], {"frequency_ghz": 9, "columns": ["Lx", "Ly"]}),
        (
            [
                square("Lx")
                .replace("Lx,", "Lx,Ly=")
                .replace(",4.625,5.25,5.875,6.5,7.125,7.75,8.375,9\n", "".join(f",Ly={y}" for y in LY[1:]) + "\n")
            ],
            {"frequency_ghz": 9},
        ),
    ],
)
def test_a_table_with_one_variable_down_and_one_across(tmp_path, contents, selectors):
    curve = read(tmp_path, *contents, **NAMED, **selectors).curve
    truth = TRUTH[1, ..., 0, 0]
    assert np.allclose(copolar(curve)[0, 0], truth if len(contents) == 2 else truth / np.abs(truth))


def turned(title, scale=1.0):
    """A dipole that turns, whose angle is named like one of incidence."""
    return "".join(
        f"#Parameters = {{size_y_mm={y}; {title}={turn * scale}; phi=0; theta=0}}\n"
        f'#"Frequency / GHz"\t"SZmax({a}),Zmax({b}) [Re]"\t"SZmax({a}),Zmax({b}) [Im]"\n#{"-" * 50}\n'
        f"9\t{(value := matrix(4, y, 9, turn)[a - 1, b - 1]).real}\t{value.imag}\n"
        for y in LY
        for turn in range(0, 181, 15)
        for a, b in ((1, 1), (2, 2), (2, 1))
    )


def test_an_angle_is_a_variable_whatever_its_name_and_never_guessed_to_be_in_degrees(tmp_path):
    design = design_of("turned")
    between = np.array([[6.3, 37.0], [8.0, 128.0]])
    truth = matrix(4, between[:, 0], 9, between[:, 1])
    in_radians = turned("turn", np.pi / 180)
    for text, selectors in (
        (turned("phi_rot"), {"variables": {"turn_deg": "phi_rot"}}),
        (in_radians, {"angle_unit": "rad"}),
    ):
        reading = read(tmp_path, text, design=design, **selectors)
        found = reflection_table(reading.curve, 9, between)[:, 0, :3]
        assert np.abs(found - truth[:, [0, 1, 1], [0, 1, 0]]).max() < reading.curve.interpolation_error < 0.1
        assert not reading.warnings
    with pytest.raises(InputError, match="--angle-unit rad"):
        read(tmp_path, in_radians, design=design)


def test_a_navigator_table_of_our_own_macro_needs_no_selector(tmp_path):
    titles = ' 3D Run ID,radius,turn_deg,"Tables\\0D Results\\SZmax(2),Zmax(2)_0D_yAtX"'
    rows = [(1, radius, turn, 200 - 60 * radius + turn) for radius in (3, 4, 5) for turn in (0, 2, 4, 6)]
    text = table(titles, lambda *row: row, rows)
    curve = read(tmp_path, text, design=design_of("split-ring"), frequency_ghz=9).curve
    assert curve.names == ("size_mm", "turn_deg") and curve.polarizations == ("TM",) and not curve.is_mirrored
    assert np.allclose(curve.phase_deg.ravel(), [row[-1] for row in rows])


def without(*runs):
    return cst("Phase in Degrees", deg, [run for run in RUNS if tuple(run) not in runs], [(1, 1)])


RAGGED = table("Lx,Ly,f_ghz,phase_deg", lambda x, y: (x, y + x / 7, 9, -40 * y), RUNS)
TRIANGLE = table("Lx,Ly,f_ghz,phase_deg", lambda x, y: (x, y, 9, -40 * y), [(x, y) for x in LX for y in LX if y <= x])


@pytest.mark.parametrize(
    ("content", "selectors", "words"),
    [
        (PLAIN, {}, "--variable"),
        (PLAIN, {"size": "Lx"}, "--where Ly="),
        (PLAIN, {"design": RECTANGLE}, "which parameter is the element's size_x_mm"),
        (PLAIN, {"design": RECTANGLE, "size": "Lx"}, "--size: size_mm does not vary in this design"),
        (PLAIN, {"variables": {"size_x_mm": "Lx", "size_y_mm": "lx"}}, "size_x_mm from Lx, size_y_mm from Lx"),
        (PLAIN, {"variables": {"size_x_mm": "Lx", "turn_deg": "Ly"}}, "gives Ly in mm, and turn_deg is an angle"),
        (PLAIN, NAMED | {"where": {"Ly": 4}}, "lacks a sweep of size_y_mm"),
        (PLAIN, NAMED | {"modes": "TM,TE"}, "--modes does not apply"),
        (without() + without().replace("w=1", "w=2"), NAMED, "--where w=1"),
        (without((5, 4)), NAMED, "1 of the grid's 99 runs, as at size_x 5 mm and size_y 4 mm"),
        (without(*((x, y) for x in (7, 7.5) for y in (5.25, 5.875))), NAMED, "Only a few lone gaps"),
        (RAGGED, NAMED, "no full grid"),
        (TRIANGLE, NAMED, "no full grid"),
        (square("Lx/Ly"), NAMED | {"frequency_ghz": 9}, "in its corner as Lx\\Ly"),
        (square("Lx\\Ly").replace("5.25", "n/a", 1), NAMED | {"frequency_ghz": 9}, "a value of Ly over every column"),
        (square(""), NAMED | {"frequency_ghz": 9}, "in its corner as Lx\\Ly"),
        (square("Lx\\Ly") + square("", part=abs), NAMED | {"frequency_ghz": 9}, "Keep one table"),
        (table("Lx,Ly,f_ghz,phi,phase_x,phase_y", lambda *run: (*run, 90, 50, 60)), NAMED, "phi other than 0"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_could_be_misread_is_refused(tmp_path, content, selectors, words):
    with pytest.raises(InputError) as raised:
        read(tmp_path, content, **selectors)
    assert words in str(raised.value)


def test_a_nominal_run_is_dropped_and_a_lone_hole_is_filled(tmp_path):
    nominal = cst("Phase in Degrees", deg, [(7.3, 6.1)], [(1, 1)])
    reading = read(tmp_path, nominal + without((8, 6.5)), **NAMED)
    assert "size_x 7.3 mm and size_y 6.1 mm" in messages(reading) and "size_x 8 mm and size_y 6.5" in messages(reading)
    assert np.abs(wrap_deg(reading.curve.phase_deg[0, 0, 0] - deg(TRUTH[..., 0, 0]))).max() < 2


def test_swapped_variables_and_the_other_sign_are_warned_of_without_a_solver(tmp_path):
    assert "seem swapped" in messages(read(tmp_path, PLAIN, variables={"size_x_mm": "Ly", "size_y_mm": "Lx"}))
    assert "rises with size_" in messages(read(tmp_path, PLAIN, opposite_sign=True, **NAMED))
    text = without().replace("w=1", "turn_deg=30")
    assert "fixes turn_deg at 0" in messages(read(tmp_path, text, design=RECTANGLE, **NAMED))
    text = "\n".join(line.rpartition(",")[0] for line in PLAIN.splitlines())
    assert "TM has no magnitudes" in messages(read(tmp_path, text, **NAMED))


@pytest.mark.parametrize("seed", range(10))
def test_any_smooth_phase_is_unwrapped_whole(seed):
    chance = np.random.default_rng(seed)
    shape = chance.integers(1, 7, chance.integers(1, 5))
    phase = sum(np.cumsum(chance.uniform(-80, 80, n))[index] for n, index in zip(shape, np.indices(shape), strict=True))
    assert np.ptp(unwrap_grid(wrap_deg(phase), [True] * len(shape)) - phase) < 1e-9


def test_a_resonance_that_one_row_steps_over_is_unwrapped_round(tmp_path):
    # The narrowest strips resonate so sharply that nearly the whole turn falls between two samples.
    phase = 170 - 175 * (1 + np.tanh((LY - 6.2) / (0.1 + 0.3 * (LX[:, None] - 5))))
    assert np.ptp(np.unwrap(wrap_deg(phase), period=360) - phase) > 359
    rows = [(x, y, 9, wrap_deg(phase[i, k])) for i, x in enumerate(LX) for k, y in enumerate(LY)]
    reading = read(tmp_path, table("Lx,Ly,f_ghz,phase_deg", lambda *row: row, rows), **NAMED)
    assert np.allclose(reading.curve.phase_deg[0, 0, 0, 0], phase) and "size_y_mm are too coarse" in messages(reading)


@pytest.mark.parametrize("count", [5, 6, 8, 11, 16])
def test_the_stated_interpolation_error_is_near_the_true_one(tmp_path, count):
    rows = grid_of([np.linspace(5, 10, count), np.linspace(4, 9, count)])
    text = table(
        "Lx,Ly,f_ghz,phase_y,phase_x", lambda x, y: (x, y, 9, *wrap_deg(np.array(own_phases_deg(x, y, 9)))), rows
    )
    reading = read(tmp_path, text, **NAMED)
    between = np.random.default_rng(0).uniform([5, 4], [10, 9], (2000, 2))
    truth = np.exp(1j * np.radians(own_phases_deg(*between.T, 9))).T
    error = np.abs(reflection_table(reading.curve, 9, between)[:, 0] - truth).max()
    assert error < reading.curve.interpolation_error < 15 * error
    write_curve(reading.curve, tmp_path / "c.csv")
    assert (
        read(tmp_path, (tmp_path / "c.csv").read_text()).curve.interpolation_error == reading.curve.interpolation_error
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "counts",
    [
        {"size_mm": 1},
        {"turn_deg": 4},
        {"size_y_mm": 3, "size_x_mm": 1},
        {"size_mm": 2, "shift_mm": 3, "arm_ang_deg": 1, "turn_deg": 3},
        {"a_mm": 2, "a_deg": 2, "phi_rot_deg": 2, "theta_mm": 2},
    ],
)
def test_our_own_files_come_back_whole(tmp_path, counts):
    chance = np.random.default_rng(0)
    axes = {name: np.arange(count) * 1.5 + (2 if "size" in name else -1) for name, count in counts.items()}
    shape = (2, 2, 3, *counts.values(), 2, 2)
    curve = Curve.from_matrix(
        chance.uniform(0.3, 0.7, shape) * np.exp(7j * chance.random(shape)),
        axes=axes,
        frequencies_ghz=FREQUENCIES,
        theta_deg=np.array([0.0, 30]),
        phi_deg=np.array([0.0, 135]),
        is_mirrored=len(counts) == 2,
        source=("A line.",),
        cell={"pitch_mm": [14, 12]},
    )
    write_curve(curve, tmp_path / "c.csv")
    again = load_curve(tmp_path / "c.csv")
    assert again.names == curve.names and all(np.array_equal(again.axes[name], axes[name]) for name in axes)
    assert (again.source, again.cell, again.is_mirrored) == (curve.source, curve.cell, curve.is_mirrored)
    for name in ("phase_deg", "magnitude", "cross", "theta_deg", "phi_deg"):
        assert np.allclose(getattr(again, name), getattr(curve, name), atol=2e-4)


def test_a_curve_of_one_size_opens_but_sizes_no_design(run):
    write_curve(at_indices(bundled_curve(), [np.array([7])]), Path("one.csv"))
    assert run("curve", "one.csv", "-o", "again.csv")[0] == 0
    assert Path("again.csv").read_text() == Path("one.csv").read_text()
    Path("d.toml").write_text('[element]\nkind = "hex-rings"\ncurve = "one.csv"\n')
    assert_refused(run("build", "d.toml"), "has only size", "no cell can be sized")
    Path("d.toml").write_text('[element]\nkind = "rectangle"\ncurve = "one.csv"\n')
    assert_refused(run("build", "d.toml"), "is a curve in size_mm", "tuned by size_x_mm, size_y_mm")


def test_the_command_converts_a_sweep_in_two_variables(run):
    Path("s.csv").write_text(*WHOLE["hfss long"])
    status, output, _ = run("curve", "s.csv", "-o", "c.csv", "--variable", "size_x_mm=Lx", "--variable", "size_y_mm=Ly")
    assert status == 0 and "size_x_mm: '$Lx'" in output and "mode 1 is taken as TE" in output
    assert_is_the_sweep(load_curve("c.csv"), within=1e-4)
    for flags, words in (
        (["--variable", "Lx"], "OURS=NAME"),
        (["--variable", "Lx=size_x_mm"], "Ours comes first"),
        (["--modes", "TE,y"], "modes"),
    ):
        assert_refused(run("curve", "s.csv", "-o", "c.csv", *flags), words)


def in_closed_form(_):
    """Stands in for our solver."""
    x, y = np.linspace(5, 10, 21), np.linspace(4, 9, 21)
    axes = {"size_x_mm": x, "size_y_mm": y}
    solved = matrix(x[:, None], y, 9, 25)[None, None, None]
    return Curve.from_matrix(solved, axes=axes, frequencies_ghz=np.array([9.0]), is_mirrored=False)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x, y: 1j * matrix(x, y, 9, 25), "constant +90 deg, which is harmless. It fits"),
        (lambda x, y: matrix(y, x, 9, 25), "with size_x_mm and size_y_mm swapped: set variables (--variable)."),
        (lambda x, y: matrix(x, y, 9, 25)[..., ::-1, ::-1], "deg with the two polarizations swapped"),
        (lambda x, y: matrix(y, x, 9, 25)[..., ::-1, ::-1], "; and with the two polarizations swapped"),
        (lambda x, y: matrix(x, y, 9, -25), "with its cross terms negated"),
        (lambda x, y: matrix(x, y, 9, 25).conj(), "opposite_sign"),
        (lambda x, y: matrix(0.8 * x, y, 9, 25), "another geometry"),
    ],
)
def test_the_match_names_what_was_swapped(change, words):
    ours = in_closed_form(None)
    theirs = Curve.from_matrix(
        change(LX[:, None], LY)[None, None, None],
        axes={"size_x_mm": LX, "size_y_mm": LY},
        frequencies_ghz=ours.frequencies_ghz,
        is_mirrored=False,
    )
    finding = match_curve(theirs, RECTANGLE, in_closed_form)[1]
    assert words in finding.message and (finding.severity == "error") == ("It fits" not in words)
