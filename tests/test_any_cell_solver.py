"""The periodic solver on cells with no symmetry and on other lattices, and its curves in several variables."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ra_layout import Design, InputError, load_curve, simulate_cell
from ra_layout.element.curve import Curve
from ra_layout.element.incidence import reflected_weights
from ra_layout.element.response import reflection_table
from ra_layout.element.variables import Variable, at_shares
from ra_layout.pipeline import cache
from ra_layout.pipeline.curves.supply import design_sweep, simulated
from ra_layout.solver.accuracy import PRESETS
from ra_layout.solver.family import Family
from ra_layout.solver.meshing import mesher
from ra_layout.solver.periodic.solve import pose, respond, solve
from ra_layout.solver.periodic.sweep import solve_sweep
from ra_layout.solver.sampling import Sampling
from ra_layout.solver.symmetry import Symmetry
from ra_layout.writers.tables import curve_csv
from studies import stacks
from studies.references import layer
from tests.any_cells import CELLS, ELL, design_of
from tests.layouts import assert_refused
from tests.test_solver import reflect

DRAFT = PRESETS["draft"]
SEEDS = st.integers(0, 10**6)


def lossless(random):
    return [layer(random.uniform(0.3, 2), random.uniform(1, 4)) for _ in range(2)]


def drawn(parts, aperture, layers):
    element = {"kind": "custom", "variables": {"turn_deg": [0, 1e-3]}, "parts": parts}
    return Design(element=element, aperture=aperture, layers=layers).cell


def chiral_parts(random, way=1, at_mm=(0, 0)):
    """A bent strip with an arc beside it, or with `way` = -1 their mirror image in x."""
    shapes = [
        ({"shape": "rectangle", "x_mm": random.uniform(4, 6), "y_mm": 0.8}, (0, -1), random.uniform(5, 25)),
        ({"shape": "rectangle", "x_mm": 2.5, "y_mm": 0.7}, (1.2, 0), random.uniform(70, 110)),
        ({"shape": "arc", "outer_mm": 4.2, "width_mm": 0.6, "span_deg": random.uniform(60, 100)}, (0, 0), 120),
    ]
    return [
        shape | {"at_mm": [way * x + at_mm[0], y + at_mm[1]], "turn_deg": turn if way > 0 else 180 - turn}
        for shape, (x, y), turn in shapes
    ]


def any_lattice(random):
    return {"pitch_mm": random.uniform(10.5, 13, 2).tolist(), "lattice": random.choice(["square", "triangular"])}


@pytest.mark.slow
@pytest.mark.parametrize("name", list(stacks.REFERENCE)[4:])
def test_every_row_of_the_reference_cells(name):
    assert stacks.from_reference(name).max() < 0.05


@pytest.mark.slow
def test_wu_s_three_split_rings():
    assert max(np.abs(misses_db).max() for misses_db in stacks.from_wu_db().values()) < 1.5


@pytest.mark.parametrize("name", CELLS)
def test_any_lossless_cell_conserves_power_and_is_reciprocal(name):
    random = np.random.default_rng(len(name))
    cell = design_of(name, layers=lossless(random)).cell
    values = at_shares(cell.variables, random.uniform(0.5, 1, len(cell.names)))
    phi = random.uniform(0, 180)
    there, back = reflect(cell, values, [8, 10], random.uniform(10, 40), [phi, phi + 180], DRAFT)
    assert np.abs(there[:, 0, 1]).max() > 1e-4
    assert np.allclose(there @ there.conj().swapaxes(1, 2), np.eye(2), atol=1e-9)
    assert np.allclose(there, back.swapaxes(1, 2), atol=1e-9)


@settings(max_examples=4)
@given(SEEDS)
def test_a_mirrored_cell_gives_the_mirrored_matrix(seed):
    random = np.random.default_rng(seed)
    aperture, layers, phi = any_lattice(random), lossless(random), random.uniform(0, 360)
    own, image = (
        reflect(drawn(chiral_parts(np.random.default_rng(seed), way), aperture, layers), 0, [9, 12], 30, at, DRAFT)
        for way, at in ((1, phi), (-1, 180 - phi))
    )
    # The mirror keeps TM's direction and reverses TE's.
    assert np.abs(own - image * [[1, -1], [-1, 1]]).max() < min(0.01, np.abs(own - image).max() / 5)


@settings(max_examples=4)
@given(SEEDS)
def test_a_cell_moved_off_its_centre_gives_the_same_reflection(seed):
    random = np.random.default_rng(seed)
    aperture, layers, phi = any_lattice(random), lossless(random), random.uniform(0, 360)
    centred, moved = (
        reflect(drawn(chiral_parts(np.random.default_rng(seed), 1, at), aperture, layers), 0, [9, 12], 35, phi, DRAFT)
        for at in ((0, 0), random.uniform(3, 5, 2) * random.choice([-1, 1], 2))  # which is across a wall
    )
    assert np.abs(centred - moved).max() < 0.003


@settings(max_examples=4)
@given(SEEDS)
def test_a_triangular_lattice_equals_a_rectangular_one_with_two_elements(seed):
    random = np.random.default_rng(seed)
    x_mm, y_mm, layers = random.uniform(9, 11), random.uniform(7.5, 9), lossless(random)
    ring = {
        "shape": "arc",
        "outer_mm": 0.5 * y_mm,
        "width_mm": 0.7,
        "span_deg": 280,
        "turn_deg": random.uniform(0, 360),
    }
    one = drawn([ring], {"pitch_mm": [x_mm, y_mm], "lattice": "triangular"}, layers)
    two = drawn(
        [ring | {"at_mm": [way * x_mm / 4, way * y_mm / 2]} for way in (-1, 1)], {"pitch_mm": [x_mm, 2 * y_mm]}, layers
    )
    phi = random.uniform(0, 360)
    assert np.abs(reflect(one, 0, [6, 8], 30, phi) - reflect(two, 0, [6, 8], 30, phi)).max() < 0.005


@pytest.mark.parametrize(("name", "order"), [("dipoles", 4), ("turned", 2), ("honeycomb", 4)])
def test_symmetry_saves_work_and_changes_nothing(name, order):
    cell = design_of(name).cell
    family = Family(cell, cell.variables, (9, 9), "draft")
    meshes = family.meshes(at_shares(cell.variables, 0.99))  # close, so that the neighbours mix the kinds
    problem = pose(cell, np.array([9.0]), np.array([30.0]), np.array([50.0]), DRAFT)
    quick, plain = (respond(problem, meshes, symmetry).admittance for symmetry in (family.symmetry, Symmetry()))
    assert family.symmetry.order == order and np.abs(quick - plain).max() < 0.003 * np.abs(plain).max()


@pytest.mark.parametrize(("name", "rows"), [("An L", slice(5, 6)), ("A turned split ring", slice(13, 14))])
def test_the_mesh_for_any_polygon_is_as_accurate_as_the_structured_ones(name, rows, monkeypatch):
    for planner in ("four_sided_plan", "square_cornered_plan"):
        monkeypatch.setattr(mesher, planner, lambda *_: None)
    assert stacks.from_reference(name, rows).max() < 0.05


@pytest.mark.parametrize("name", CELLS)
def test_one_mesh_covers_the_copper_over_all_the_ranges(name):
    cell = design_of(name).cell
    family = Family(cell, cell.variables, (9, 9), "normal")
    rooftops = set()
    for values in at_shares(cell.variables, np.random.default_rng(2).random((4, len(cell.names))).round(1)):
        meshes = family.meshes(values)
        rooftops.add(tuple(mesh.outflow.shape for mesh in meshes))
        assert min(mesh.weights.min() for mesh in meshes) > 0
        area_mm2 = sum(part.area_mm2 for part in cell.parts(values))
        assert sum(mesh.areas.sum() for mesh in meshes) == pytest.approx(area_mm2, rel=2e-3)
    assert len(rooftops) == 1


def test_a_part_that_turns_right_round_within_its_island_is_refused_by_name():
    slot = {"shape": "rectangle", "x_mm": 5, "y_mm": 0.5, "turn_deg": {"tilt_deg": 1}, "cut": True}
    parts = [{"shape": "rectangle", "x_mm": 7, "y_mm": 7}, slot]
    cell = Design(element={"kind": "custom", "parts": parts, "variables": {"tilt_deg": [0, 300]}}).cell
    with pytest.raises(InputError, match=r"tilt 300 deg, the rectangle of element.parts\[1\] changes its shape"):
        Family(cell, cell.variables, (9, 9), "draft").meshes(0)


def test_sparse_samples_interpolate_lengths_and_a_whole_turn():
    variables = (Variable("a_mm", 2, 9), Variable("b_mm", 1, 4), Variable("turn_deg", 0, 360))

    def smooth(values):
        a, b, turn = values.T
        return np.exp(-a * b / 30) + np.cos(np.radians(2 * turn - 20)) / (a + 3)

    sampling = Sampling.over(variables, 14, reach=0.25)
    while (grown := sampling.grown(smooth(sampling.points), 1e-6)) != sampling:
        sampling = grown
    values = at_shares(variables, np.random.default_rng(0).random((50, 3)))
    assert len(sampling.points) < 14 * 14 * 29 / 10
    assert np.abs(sampling.weights(values) @ smooth(sampling.points) - smooth(values)).max() < 1e-5
    differences = [(smooth(values + step) - smooth(values - step)) / 2e-4 for step in 1e-4 * np.eye(3)]
    assert np.abs(sampling.slopes(values) @ smooth(sampling.points) - differences).max() < 1e-4


def test_a_curve_in_two_variables_gives_each_cell_what_a_solve_of_its_own_does():
    """The L has no symmetry, so this holds only if a ray is told from its opposite."""
    design = Design(
        element=ELL, frequency_ghz=10, band_ghz=(9.9, 10), layers=[layer(3.175, 2.2)], solver={"accuracy": "draft"}
    )
    sweep = design_sweep(design)
    curve = simulated(sweep)
    assert curve.interpolation_error < 0.02 and "interpolated between" in curve.source[0]
    assert cache.load(sweep).interpolation_error == curve.interpolation_error and not cache.load(sweep).is_mirrored
    random = np.random.default_rng(3)
    from_opposite = []
    for values in at_shares(design.variables, random.random((4, 2))):
        theta_deg, from_deg = random.uniform(25, 38), random.uniform(0, 360)
        weights = reflected_weights(curve, *np.radians([[theta_deg] * 2, [from_deg + 180] * 2]), np.eye(2) + 0j)
        ours = np.einsum("pcak,ak->pc", weights, reflection_table(curve, 9.95, values[None])[0])
        solved, opposite = (
            stacks.on_x_and_y(reflect(design.cell, values, 9.95, theta_deg, at_deg, DRAFT), theta_deg, at_deg)
            for at_deg in (from_deg, from_deg + 180)
        )
        assert np.abs(ours - solved).max() < 0.02
        from_opposite.append(np.abs(ours - opposite).max())
    assert max(from_opposite) > 0.1


@pytest.mark.slow
def test_rings_that_nearly_touch_are_followed_as_they_turn():
    """Only the largest rings feel the turn, so sampling that waited for the small ones to do so would stop short."""
    design = design_of("split-ring", solver={"accuracy": "draft", "incidence": "normal"})
    curve = solve_sweep(replace(design_sweep(design), frequencies_ghz=(9.0,)))
    for values in [(5.73, 113.4), (5.7, 200), (5.75, 271)]:
        te, tm, cross, _ = reflection_table(curve, 9, np.array([values]))[0, 0]
        assert np.abs(reflect(design.cell, values, 9, accuracy=DRAFT) - [[te, cross], [cross, tm]]).max() < 0.05


def test_a_turning_element_is_interpolated_through_its_co_polar_null():
    element = {"kind": "rectangle", "variables": {"size_x_mm": 9.6, "size_y_mm": 5, "turn_deg": [0, 180]}}
    tables = {"aperture": {"pitch_mm": 14}, "layers": [layer(3.175, 2.2)], "solver": {"accuracy": "draft"}}
    curve = solve_sweep(
        replace(design_sweep(Design(element=element, **tables)), frequencies_ghz=(10.0,)).at_first_angle()
    )
    for turn_deg, *_, row in ((row[0], row[-8:]) for row in stacks.ROWS["A turned patch"][:7]):
        yy, xx, cross, _ = reflection_table(curve, 10, np.array([[turn_deg]]))[0, 0]
        assert np.abs([xx, cross, cross, yy] - np.array(row).view(complex)).max() < 0.02


def test_a_turn_of_phase_that_one_line_of_the_grid_misses_does_no_harm_elsewhere():
    a, b = np.meshgrid(np.linspace(0, 1, 21), np.linspace(0, 1, 21), indexing="ij")

    def phase_deg(a, b):
        return -200 * a - 150 * b

    noisy_deg = phase_deg(a, b)
    noisy_deg[10, 2:4] -= (120, 240)
    matrix = np.exp(1j * np.radians(noisy_deg))[None, None, None, ..., None, None] * np.eye(2)
    curve = Curve.from_matrix(matrix, axes={"a_mm": a[:, 0], "b_mm": b[0]}, frequencies_ghz=np.array([9.0]))
    te = reflection_table(curve, 9, np.array([[0.525, 0.825]]))[0, 0, 0]
    assert abs(te - np.exp(1j * np.radians(phase_deg(0.525, 0.825)))) < 1e-3
    assert curve.phase_deg[0, 0, 0, 0, :, 5:] == pytest.approx(phase_deg(a, b)[:, 5:])


def test_cell_takes_any_variable_and_its_file_reads_back(run):
    Path("d.toml").write_text('[element]\nkind = "split-ring"\n[solver]\naccuracy = "draft"')
    words = "cell d.toml --sizes 4 --values TURN_DEG=0,30 --frequencies 10 --theta 25 --phi 70 -o c.csv"
    assert run(*words.split())[0] == 0
    read = load_curve("c.csv")
    assert {name: axis.tolist() for name, axis in read.axes.items()} == {"size_mm": [4], "turn_deg": [0, 30]}
    design = Design(element={"kind": "split-ring", "variables": {"turn_deg": 30}}, solver={"accuracy": "draft"})
    alone = solve(pose(design.cell, *np.array([[10.0], [25], [70]]), DRAFT), 4)[0, 0, 0]
    assert read.cross[0, 0, :, 0, 0, 1] == pytest.approx([alone[1, 0], alone[0, 1]], abs=1e-3)
    same = simulate_cell(design, 4, 10, theta_deg=25, phi_deg=70, values={"turn_deg": [0, 30]})
    assert np.allclose(same.phase_deg, read.phase_deg, atol=1e-3)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--values width_mm=1", ["width_mm: is no variable", "size_x_mm, size_y_mm, turn_deg"]),
        ("--sizes 5", ["size_mm: is no variable"]),
        ("--values 5,6", ["--values: cannot read"]),
        ("--values size_x_mm=5 --values size_x_mm=6", ["given twice"]),
        ("--values size_x_mm=3:11:0.01 --values size_y_mm=3:11:0.01", ["801 of size_x_mm x 801 of size_y_mm", "limit"]),
        ("--values turn_deg=0,45", ["size_x 11.4 mm, size_y 11.4 mm and turn", "overlaps its neighbour"]),
        ("--theta 0:60:2 --phi 0:90:10", ["17 of size_x_mm x 17 of size_y_mm", "limit"]),
    ],
)
def test_a_bad_or_vast_sweep_is_refused_before_it_starts(run, forbid, flags, words):
    forbid("ra_layout.solver.periodic.sweep.fit_surrogate")
    Path("d.toml").write_text('[element]\nkind = "rectangle"')
    assert_refused(run("cell", "d.toml", "-o", "c.csv", *flags.split()), *words)


def test_a_curve_too_large_to_read_back_is_written_at_its_first_angle(tmp_path, monkeypatch):
    axes = {"size_x_mm": np.arange(3.0, 6), "size_y_mm": np.arange(3.0, 7)}
    phase_rad = np.random.default_rng(0).uniform(0, 1, (2, 2, 1, 3, 4, 1, 1))
    waves = {"frequencies_ghz": np.array([9.0]), "theta_deg": np.array([0.0, 30]), "phi_deg": np.array([0.0, 90])}
    curve = Curve.from_matrix(np.exp(1j * phase_rad) * np.eye(2), axes=axes, **waves)
    monkeypatch.setattr(curve_csv, "MAX_SAMPLES", 47)
    curve_csv.write_curve(curve, tmp_path / "c.csv")
    table = np.genfromtxt(tmp_path / "c.csv", delimiter=",", skip_header=2, names=True)
    assert "Only the first angle" in (tmp_path / "c.csv").read_text("utf-8")
    assert table["phase_deg"] == pytest.approx(curve.phase_deg[0, 0].ravel(), abs=1e-4)


@pytest.mark.parametrize(("rate", "repeating"), [(1, ("tilt_deg", "turn_deg")), (0.5, ("turn_deg",))])
def test_only_an_angle_that_brings_the_copper_back_is_taken_as_periodic(rate, repeating):
    arc = {"shape": "arc", "outer_mm": 4, "width_mm": 1, "span_deg": 100, "turn_deg": {"tilt_deg": rate}}
    variables = {"tilt_deg": [0, 360], "turn_deg": [0, 360]}
    cell = Design(element={"kind": "custom", "parts": [arc], "variables": variables}).cell
    assert cell.repeating_angles == repeating
    sampling = Sampling.over(cell.variables[:1], 8, cell.repeating_angles)
    tilts_deg = np.array([[3.0], [200], [357]])
    corners, between = (
        [cell.parts((*at, 0))[0].outline.corners_mm[0] for at in each] for each in (sampling.points, tilts_deg)
    )
    assert sampling.weights(tilts_deg) @ corners == pytest.approx(np.array(between), abs=1e-6)
