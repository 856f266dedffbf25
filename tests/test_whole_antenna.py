"""The whole-antenna solver against closed forms, the periodic solver, openEMS and itself."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from ra_layout import Design, InputError, far_field, make_layout, simulate
from ra_layout.element.parts import Patch
from ra_layout.element.stack import PAPER_STACK, bare_reflection
from ra_layout.layout.directions import separation_deg, to_uv
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.radiation.full_wave import solved_field
from ra_layout.solver.accuracy import BOARD_PRESETS
from ra_layout.solver.coupling import OWN, condense
from ra_layout.solver.family import shared_basis
from ra_layout.solver.finite.far_zone import BoardSpectrum
from ra_layout.solver.finite.grid import grid_over
from ra_layout.solver.finite.kernels import smooth_kernels
from ra_layout.solver.finite.model import Inlet, Model, edge_grid_for
from ra_layout.solver.finite.moments import moments_of
from ra_layout.solver.finite.solve import solve_antenna
from ra_layout.solver.finite.sommerfeld import Taper, radial_table
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.solver.finite.system import System
from ra_layout.solver.finite.tabulation import tabulate
from ra_layout.solver.green import sheet_impedance
from ra_layout.solver.workers import local_workers
from ra_layout.units import wavenumber
from studies.antennas import case_model, differences_db, horn_alone, their_s11, total_gain_dbi
from studies.references import layer
from tests.layouts import random_layout
from tests.test_solver import reflect

BAND = (8.5, 11.0)


@cache
def case(name):
    return case_model(name, local_workers())


@pytest.fixture(scope="module")
def hexagons(paper):
    return whole_model(paper.layout, family_of(paper.layout, BAND), local_workers())


@dataclass(frozen=True)
class Beam:
    """A plane wave from a direction, of Gaussian outline."""

    uv: tuple
    tangential: tuple
    waist_mm: float = np.inf

    def illuminate(self, frequency_ghz, x, y):
        phase = 1j * wavenumber(frequency_ghz) * (self.uv[0] * x + self.uv[1] * y)
        return np.outer(self.tangential, np.exp(phase - (x * x + y * y) / self.waist_mm**2)), None

    def far_vector(self, frequency_ghz, directions):
        return 0 * directions


def relaid(model, sizes_mm, beam, margin_mm=0, edge=False):
    """The model's element on a rectangle of these sizes [x, y], under a beam."""
    x, y = (12 * (index - index.mean()).ravel() for index in np.indices(sizes_mm.shape))
    far_mm = 1e9 * np.append(beam.uv, np.sqrt(1 - np.dot(beam.uv, beam.uv)))
    outline_mm = Patch(*12 * np.array(sizes_mm.shape) + 2 * margin_mm).loops[0]
    grid = grid_over(outline_mm, x, y, stencil_of(model.family))
    edge_grid = edge_grid_for(outline_mm, far_mm, model.family) if edge else None
    return Model(
        model.family, model.tables, x, y, sizes_mm.reshape(-1, 1), grid, edge_grid, (Inlet(beam, tuple(far_mm)),)
    )


def size_range_mm(model):
    (size,) = model.family.variables
    return size.low, size.high


def test_sommerfeld_tables_give_a_source_and_its_image():
    k0, r = wavenumber(10), np.geomspace(12, 900, 200)

    def spectra(kt):
        return np.array([sheet_impedance((layer(3, 1),), True, np.array(k0), kt**2)[0] / (1j * k0)] * 2)

    potential, slope = radial_table(spectra, (0, 1), k0, k0, Taper(3.0, 0.5), 900)(r)

    def exact(r):
        return sum(sign * np.exp(-1j * k0 * far) / (4 * np.pi * far) for sign, far in ((1, r), (-1, np.hypot(r, 6))))

    assert np.abs(potential / exact(r) - 1).max() < 0.01
    assert np.abs(slope / ((exact(r - 1e-3) - exact(r + 1e-3)) / 2e-3) - 1).max() < 0.02


@pytest.mark.parametrize(("size_mm", "frequency_ghz", "theta_deg", "phi_deg"), [(3.6, 9.0, 0, 0), (4.9, 9.5, 25, 60)])
def test_the_middle_of_a_large_uniform_array_equals_the_periodic_solver(
    hexagons, size_mm, frequency_ghz, theta_deg, phi_deg
):
    te = np.array([-np.sin(np.radians(phi_deg)), np.cos(np.radians(phi_deg))])
    beam = Beam(tuple(-to_uv(theta_deg, phi_deg)), tuple(te), waist_mm=105)
    solution = solve_antenna(relaid(hexagons, np.full((41, 41), size_mm), beam), frequency_ghz)
    ours = te @ solution.reflected[:, 840] / (te @ solution.incident[:, 840])
    periodic = reflect(Design().cell, size_mm, frequency_ghz, theta_deg, phi_deg)[:, 0]
    assert abs(np.angle(ours / periodic[0], deg=True)) < 2 and abs(ours) == pytest.approx(abs(periodic[0]), abs=0.02)
    sent = np.pi / 2 * 105**2 * np.cos(np.radians(theta_deg))
    assert solution.absorbed / sent == pytest.approx(1 - np.linalg.norm(periodic) ** 2, rel=0.15)


def test_the_iterative_solve_equals_a_dense_one_that_uses_no_grid(hexagons):
    sizes_mm = np.random.default_rng(0).uniform(*size_range_mm(hexagons), (5, 3))
    model, k0 = relaid(hexagons, sizes_mm, Beam((0.3, -0.2), (0.4, 1))), wavenumber(9.5)
    family, nodes, count = model.family, model.tables.nodes, sizes_mm.size
    bases = shared_basis(family, local_workers(), BOARD_PRESETS[family.accuracy].least_energy, lambda: None)
    # From each cell's own mesh, with no interpolation and no coupling modes.
    moments = np.array([moments_of(family.meshes(values), bases, nodes, np.zeros(1))[0] for values in model.values])
    moments = moments.reshape(*moments.shape[:3], -1)
    centres = model.x_mm + 1j * model.y_mm
    points = centres[:, None] + (nodes.x_mm[:, None] + 1j * nodes.y_mm).ravel()
    scales = np.array([1j * k0, 1 / (1j * k0)])
    table = smooth_kernels(family, 9.5, 80)(np.arange(0, 80, 0.002))[0, 0]
    matrix = np.zeros((count, count, model.tables.functions, model.tables.functions), complex)
    for a, b in zip(*np.triu_indices(count), strict=True):
        vector, scalar = table[:, np.rint(np.abs(points[a, :, None] - points[b]) / 0.002).astype(int)]
        block = sum(moments[a, :, i] @ kernel @ moments[b, :, i].T for i, kernel in enumerate((vector, vector, scalar)))
        step = (centres[b] - centres[a]) / 12
        shift = (round(step.real), round(step.imag))
        if abs(step) < 1.5:
            near = family.near(model.values[a], only=[OWN]) if a == b else family.near(*model.values[[a, b]])
            block += np.tensordot(scales, condense(near, bases).get(shift, np.zeros(2)), 1)
        matrix[a, b], matrix[b, a] = block, block.T
    field = model.channels[0].feed.illuminate(9.5, points.real.ravel(), points.imag.ravel())[0].reshape(2, count, -1)
    te, tm = 1 + bare_reflection(PAPER_STACK, 9.5, np.arcsin(np.hypot(0.3, 0.2)))
    field = te * field + (tm - te) * np.multiply.outer([0.3, -0.2], np.tensordot([0.3, -0.2], field, 1)) / 0.13
    voltages = np.einsum("cfpn,pcn->cf", moments[:, :, :2], field)
    dense = np.linalg.solve(matrix.swapaxes(1, 2).reshape(voltages.size, -1), voltages.ravel())
    found = System(model, 9.5).on_endless_stack().cells
    assert np.linalg.norm(found.ravel() - dense) < 0.005 * np.linalg.norm(dense)


def test_source_and_observer_may_change_places(hexagons):
    sizes_mm = np.random.default_rng(1).uniform(*size_range_mm(hexagons), (5, 4))
    ends = [(np.append(uv, np.sqrt(1 - uv @ uv))) for uv in (to_uv(35, 20), to_uv(15, 250))]
    ends = [(way, np.cross(way, twist)) for way, twist in zip(ends, ([1, 0.3, 0], [0.8, -0.6, 0]), strict=True)]
    heard = []
    for (way, sent), (towards, listening) in (ends, ends[::-1]):
        model = relaid(hexagons, sizes_mm, Beam(tuple(way[:2]), tuple(sent[:2])), 3, edge=True)
        system, spectrum = System(replace(model, edge_grid=None), 9.0), BoardSpectrum(model, 9.0)
        currents = system.on_endless_stack()
        endless = spectrum.pattern(spectrum.uncut(spectrum.sources(currents.cells)[0]))
        fields = endless.vector(towards[:, None]), solve_antenna(model, 9.0).field(towards[:, None])
        heard.append([listening @ field[:, 0] for field in fields])
    (endless_there, there), (endless_back, back) = heard
    assert endless_there == pytest.approx(endless_back, rel=0.005)
    # The edge is solved on a coarse grid, and this board is nearly all edge. A plate would send back area / lambda.
    assert abs(there - back) < 0.03 * 66 * 54 / 33.31 < abs(there) / 5


def test_a_mirrored_layout_gives_the_mirrored_pattern(hexagons):
    sizes_mm = np.random.default_rng(2).uniform(*size_range_mm(hexagons), (5, 4))
    ours, mirrored = (
        solve_antenna(relaid(hexagons, sizes_mm[::way], Beam((0.3 * way, 0.2), (0.5 * way, 1)), 4, edge=True), 10.0)
        for way in (1, -1)
    )
    theta, phi = np.arange(0, 180, 15), np.arange(0, 360, 40)
    there, back = 10 ** (
        np.array([total_gain_dbi(ours.field, theta, phi), total_gain_dbi(mirrored.field, theta, 180 - phi)]) / 20
    )
    assert np.abs(there - back).max() < 0.002 * there.max()
    assert np.abs(10 ** (total_gain_dbi(mirrored.field, theta, phi) / 20) - there).max() > 0.2 * there.max()


@pytest.mark.slow
def test_the_paper_s_antenna_is_as_a_trial_solver_found_and_holds_with_a_larger_basis(paper, hexagons):
    hexagons = replace(hexagons, edge_grid=None)  # the trial did not solve for the edge's currents
    field = solved_field(paper.layout, solve_antenna(hexagons, 9.0))
    assert field.beam_gains_dbi == pytest.approx([17.6, 17.6], abs=0.5) and 20 < field.null_depth_db < 27
    assert [beam.theta_deg for beam in field.beams] == pytest.approx([8.8, 9.2], abs=0.3)
    larger = replace(hexagons, tables=tabulate(hexagons.family, local_workers(), larger_basis=True))
    assert larger.tables.functions > 1.5 * hexagons.tables.functions
    assert solved_field(paper.layout, solve_antenna(larger, 9.0)).beam_gains_dbi == pytest.approx(
        field.beam_gains_dbi, abs=0.1
    )


@pytest.mark.parametrize("frequency_ghz", [8.5, 11])
@pytest.mark.parametrize(("name", "peak_db", "cut_db"), [("open feed, 180 mm", 0.25, 2), ("open feed, 144 mm", 0.3, 2)])
def test_open_feed_against_openems(name, peak_db, cut_db, frequency_ghz):
    peak, worst = differences_db(name, frequency_ghz, solve_antenna(case(name), frequency_ghz).field, 1, 15)
    assert abs(peak) < peak_db and worst < cut_db


def test_the_horn_alone_against_openems_and_radiating_what_it_accepts():
    field, s11 = horn_alone(10.0)
    peak, worst = differences_db("horn alone", 10, field, 1, 10)
    assert abs(peak) < 0.3 and worst < 1 and s11 == pytest.approx(their_s11("horn alone", 10), abs=0.03)
    cosine, weights = np.polynomial.legendre.leggauss(50)
    gain = 10 ** (total_gain_dbi(field, np.degrees(np.arccos(cosine)), np.arange(0, 360, 10)) / 10)
    assert gain.mean(axis=0) @ weights / 2 == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("name", "frequency_ghz"), [("with horn", 9.5), ("offset horn", 9)])
def test_board_and_horn_against_openems_and_lossless_power_adds_up(name, frequency_ghz):
    solution = solve_antenna(case(name), frequency_ghz)
    peak, worst = differences_db(name, frequency_ghz, solution.field, solution.accepted, 10)
    assert abs(peak) < 0.4 and worst < 2 and abs(solution.s11) == pytest.approx(their_s11(name, frequency_ghz), abs=0.1)
    assert abs(solution.absorbed) < 1e-4 and sum(solution.radiated) == pytest.approx(solution.accepted, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("frequency_ghz", [10.5, 11])
def test_a_thick_laminate_s_peak_against_openems(frequency_ghz):
    """With an even current through the laminate's depth, these peaks are 1.1 and 3.5 dB low."""
    solution = solve_antenna(case("thick laminate"), frequency_ghz)
    peak, _ = differences_db("thick laminate", frequency_ghz, solution.field, solution.accepted, 10)
    assert abs(peak) < 0.8
    assert abs(solution.s11) == pytest.approx(their_s11("thick laminate", frequency_ghz), abs=0.1)


@pytest.mark.parametrize(("model", "polarization"), [("horn", "x"), ("cos", "rhcp")])
def test_a_tilted_feed_clear_of_the_beam_gives_the_analytic_beam(model, polarization):
    feed = {"model": model, "polarization": polarization, "position_mm": (-70, 45, 140)}
    pattern, quick = (
        {"method": "single", "beams_deg": [(25, 320)]},
        {"band_ghz": (8.99, 9), "solver": {"incidence": "normal"}},
    )
    layout = make_layout(Design(feed=feed, pattern=pattern, **quick))
    solved, analytic = simulate(layout, [9.0]), far_field(layout)
    (field,), (solution,) = solved.far_fields, solved.solutions
    assert separation_deg(field.beams_uv, analytic.beams_uv).item() < 1  # a tenth of its width
    assert field.beams[0].gain_dbi == pytest.approx(analytic.beams[0].gain_dbi, abs=0.8)
    assert sum(solution.radiated) + solution.absorbed == pytest.approx(solution.accepted, abs=0.05)
    assert solved.s11_db is None if model == "cos" else solved.s11_db[0] < -13


@pytest.mark.slow
@pytest.mark.parametrize("phi_deg", [25, 115, 250])
def test_both_models_turn_a_slanting_wave_s_polarization_alike(phi_deg):
    specular = (45, (phi_deg + 180) % 360)
    feed, pattern = {"model": "plane-wave", "from_deg": (45, phi_deg)}, {"method": "single", "beams_deg": [specular]}
    tables = {"band_ghz": (9, 9.01), "aperture": {"diameter_mm": 360}, "solver": {"accuracy": "draft"}}
    layout = make_layout(Design(feed=feed, pattern=pattern, **tables))
    layout = replace(layout, size_mm=0 * layout.size_mm + 3.3)
    flipped = replace(layout, curve=replace(layout.curve, cross=-layout.curve.cross))
    fields = far_field(layout), far_field(flipped), simulate(layout, [9.0]).far_fields[0]
    analytic_dbi, wrong_dbi, solved_dbi = (field.gain_dbi(*specular)[1] for field in fields)
    assert abs(analytic_dbi - solved_dbi) < 0.8 and abs(wrong_dbi - solved_dbi) > 3


@pytest.mark.parametrize(("kind", "size_mm"), [("cross", 10), ("patch-ring", 7)])
def test_the_other_families_lose_no_power_on_a_lossless_board(kind, size_mm):
    element, layers = {"kind": kind, "size_range_mm": (size_mm, size_mm + 1)}, [layer(1.524, 2.2), layer(2, 1.05)]
    tables = {"solver": {"accuracy": "draft"}, "aperture": {"diameter_mm": 144, "centre": "cell"}, "feed": {"q": 10}}
    layout = random_layout(element=element, layers=layers, **tables)
    layout = replace(layout, size_mm=0 * layout.size_mm + size_mm) if kind == "cross" else layout
    assert sum(simulate(layout, [9.0]).solutions[0].radiated) == pytest.approx(1, abs=0.05)


def test_a_solve_that_does_not_converge_is_an_error(hexagons, monkeypatch):
    monkeypatch.setattr("ra_layout.solver.iterative.krylov.MOST_STEPS", 1)
    with pytest.raises(InputError, match="did not converge at 9 GHz"):
        solve_antenna(hexagons, 9.0)
