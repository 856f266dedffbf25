from dataclasses import replace

import numpy as np
import pytest

from ra_layout import Design
from ra_layout.element.cell import UnitCell
from ra_layout.element.families import FAMILIES
from ra_layout.element.families.square_patch import SquarePatch
from ra_layout.element.incidence import reflected_weights
from ra_layout.element.lattice import Lattice
from ra_layout.element.response import reference_phase_deg, reflection_table
from ra_layout.element.stack import bare_reflection
from ra_layout.pipeline.curves.bundled import bundled_curve
from ra_layout.solver.accuracy import PRESETS
from ra_layout.solver.periodic.request import Sweep, along_size
from ra_layout.solver.periodic.solve import pose, solve
from ra_layout.solver.periodic.sweep import solve_sweep
from ra_layout.units import wrap_deg
from studies import references as known
from studies.references import layer


def reflect(cell, size_mm, frequencies_ghz, theta_deg=0.0, phi_deg=0.0, accuracy=PRESETS["normal"]):
    axes = (np.atleast_1d(np.asarray(axis, float)) for axis in (frequencies_ghz, theta_deg, phi_deg))
    return solve(pose(cell, *axes, accuracy), size_mm).squeeze()


def degrees(reflection):
    return np.angle(reflection, deg=True)


def test_hex_rings_against_the_project_s_second_solver():
    curve = solve_sweep(Sweep(known.HEX_CELL, along_size(known.HEX_SIZES_MM), known.HEX_FREQUENCIES_GHZ))
    assert np.abs(curve.phase_deg[0, 0, 0] - known.HEX_PHASE_DEG).max() < 6
    assert np.abs(curve.magnitude[0, 0, 0] - known.HEX_MAGNITUDE).max() < 0.01


@pytest.mark.parametrize("angles", known.STRIP_REFLECTION)
def test_oblique_strip_against_qupes(angles):
    te, cross, tm = known.STRIP_REFLECTION[angles]
    cross *= known.STRIP_CROSS_SIGN
    assert np.abs(reflect(known.STRIP_CELL, 40, 3, *angles) - [[te, cross], [cross, tm]]).max() < 0.015


@pytest.mark.parametrize(("table", "within_deg"), [(known.LI_PSSFSS, 8), (known.LI_HFSS, 15)])
def test_patch_in_ring_against_pssfss_and_hfss(table, within_deg):
    ours = [degrees(reflect(known.LI_CELL, size, 10)[0, 0]) + known.LI_TO_GROUND_DEG for size in table]
    assert np.abs(wrap_deg(np.subtract(ours, list(table.values())))).max() < within_deg


@pytest.mark.parametrize(("permittivity", "resonance_ghz"), known.CROSS_RESONANCE_GHZ.items())
def test_cross_resonance_against_barlevy(permittivity, resonance_ghz):
    frequencies = resonance_ghz * np.linspace(0.9, 1.1, 101)
    level = np.abs(reflect(known.cross_cell(permittivity), known.CROSS_MM, frequencies)[:, 0, 0])
    assert frequencies[level.argmax()] == pytest.approx(resonance_ghz, rel=0.02) and level.max() > 0.99


@pytest.mark.parametrize("kind", FAMILIES)
def test_lossless_cells_conserve_power_and_are_reciprocal(kind):
    random = np.random.default_rng(len(kind))
    cell = UnitCell(
        FAMILIES[kind](),
        Lattice.square(12.0),
        tuple(layer(random.uniform(0.2, 2), random.uniform(1, 6)) for _ in range(3)),
    )
    theta, phi = random.uniform(10, 60), random.uniform(10, 80)
    there, back = reflect(
        cell, 4.5 if "-ring" in kind and kind != "patch-ring" else 9, [8, 11], theta, [phi, phi + 180]
    )
    assert np.abs(there[:, 0, 1]).max() > 1e-4
    assert np.allclose(there @ there.conj().swapaxes(1, 2), np.eye(2), atol=1e-9)
    assert np.allclose(there, back.swapaxes(1, 2), atol=1e-9)


def test_bare_stack_is_a_shorted_transmission_line():
    cell = UnitCell(
        SquarePatch(), Lattice.square(12.0), (layer(1.5, 3.5, 0.02), layer(2.0, 1.0), layer(0.5, 9.0, 0.01))
    )
    for theta in np.radians([0, 35, 70]):
        expected = []
        for mode in ("TE", "TM"):
            chain = np.eye(2)  # ABCD matrices, in ohms over 377
            for slab in cell.layers:
                epsilon = slab.permittivity * (1 - 1j * slab.loss_tangent)
                n = np.sqrt(epsilon - np.sin(theta) ** 2)
                z, angle = 1 / n if mode == "TE" else n / epsilon, n * slab.thickness_mm * 2 * np.pi * 10 / 299.792458
                chain = chain @ [[np.cos(angle), 1j * z * np.sin(angle)], [1j * np.sin(angle) / z, np.cos(angle)]]
            z_in, z_air = chain[0, 1] / chain[1, 1], np.cos(theta) ** (-1 if mode == "TE" else 1)
            expected.append((z_in - z_air) / (z_in + z_air))
        assert np.allclose(reflect(cell, 0.02, 10, np.degrees(theta), 20), np.diag(expected), atol=1e-6)
        assert np.allclose(bare_reflection(cell.layers, 10, np.array(theta)), expected)


def test_dense_patches_follow_the_capacitive_grid_formula():
    # The grid's capacitance shunts the shorted line. The formula is for unbroken strips, so it is an upper
    # bound; scaled by the share of each gap that patches line, it leaves out their corners, and is a lower one.
    pitch, gap, height, k = 2.0, 0.2, 3.0, 2 * np.pi * 10 / 299.792458
    grid = 2j * k * pitch / np.pi * np.log(1 / np.sin(np.pi * gap / 2 / pitch))
    admittance = grid * np.array([1, 1 - gap / pitch]) - 1j / np.tan(k * height)
    least, most = degrees((1 - admittance) / (1 + admittance))
    ours = reflect(UnitCell(SquarePatch(), Lattice.square(pitch), (layer(height, 1.0),)), pitch - gap, 10)[0, 0]
    assert least < degrees(ours) < most < least + 3.5


@pytest.mark.parametrize(
    ("top", "width_mm"), [(layer(0.05, 3.5, 0.01), 0.6), (layer(1.27, 10.2, 0.002), 0.6), (layer(1.5, 2.2), 7)]
)
def test_result_depends_neither_on_the_ewald_split_nor_on_the_macro_basis(top, width_mm):
    cell, normal = (
        UnitCell(FAMILIES["cross"](arm_width_mm=width_mm), Lattice.square(15.0), (top, layer(3.0, 1.05))),
        PRESETS["normal"],
    )
    changes = ({}, {"orders": 14}, {"depth": 0})
    results = [reflect(cell, 11, [7, 9, 11], 40, 30, replace(normal, **change)) for change in changes]
    assert np.abs(np.array(results[1:]) - results[0]).max() < 0.02


def test_copper_loss_goes_as_the_surface_resistance():
    cell = UnitCell(known.HEX_CELL.element, Lattice.square(12.0), (layer(1.524, 3.55), layer(1.524, 1.0)))
    loss = [1 - abs(reflect(replace(cell, conductivity_s_per_m=sigma), 3.5, 9)[0, 0]) ** 2 for sigma in (5.8e7, 23.2e7)]
    assert 0.005 < loss[0] < 0.1 and loss[0] / loss[1] == pytest.approx(2, rel=0.03)
    # Nearly whole copper at a low frequency absorbs as a metal plate does: 4 Rs / eta.
    plate = UnitCell(SquarePatch(), Lattice.square(100.0), (layer(20.0, 1.0),), conductivity_s_per_m=1e5)
    absorbed = 1 - abs(reflect(plate, 99.9, 2.0)[0, 0]) ** 2
    assert absorbed == pytest.approx(4 * np.sqrt(np.pi * 2e9 * 4e-7 * np.pi / 1e5) / 376.73, rel=0.2)


def test_a_sharp_resonance_between_two_sizes_is_unwrapped():
    cell = UnitCell(SquarePatch(), Lattice.square(15.0), (layer(0.254, 2.2),))
    curve = solve_sweep(Sweep(cell, along_size((5.0, 14.0)), (10.0,), accuracy="draft"))
    assert curve.sizes_mm.tolist() == [5, 14] and -360 < np.diff(curve.phase_deg[0, 0, 0, 0])[0] < -340
    adaptive = solve_sweep(Sweep(cell, along_size((5.0, 14.0)), (10.0,), accuracy="draft", adaptive=True))
    assert np.abs(np.diff(adaptive.phase_deg)).max() <= 45 and adaptive.sizes_mm.size < 90


def test_grating_lobe_onset():
    assert Lattice.square(20).grating_lobe_ghz(30, 0) == pytest.approx(299.792458 / 20 / 1.5)
    assert Lattice.square(20).grating_lobe_ghz(0, 45) == pytest.approx(299.792458 / 20)


def test_bundled_curve_is_this_solver_s():
    curve, cell = bundled_curve(), Design().cell
    assert curve.cell == cell.identity() and curve.frequencies_ghz[[0, -1]].tolist() == [7.5, 12]
    for theta, phi, frequency, size in ((0, 0, 6, 21), (2, 1, 14, 38), (3, 3, 0, 50)):
        again = reflect(
            cell, curve.sizes_mm[size], curve.frequencies_ghz[frequency], curve.theta_deg[theta], curve.phi_deg[phi]
        )
        at = (theta, phi, slice(None), frequency, size)
        assert np.allclose(
            curve.magnitude[at] * np.exp(1j * np.radians(curve.phase_deg[at])), np.diag(again), atol=2e-3
        )
        assert np.allclose(curve.cross[at], again[1, 0], atol=2e-3)


def test_default_element_meets_its_targets():
    sizes = np.linspace(2, 5.5, 701)
    phases = [reference_phase_deg(bundled_curve(), frequency, sizes) for frequency in known.HEX_FREQUENCIES_GHZ]
    assert np.ptp(phases, axis=1).min() >= 575
    assert np.abs(np.gradient(phases[1], sizes)).max() < 350
    assert min(min(Design().cell.narrowest_mm(size)) for size in sizes[::20]) >= 0.15


def test_interpolated_reflection_equals_a_direct_solution_at_any_angle():
    random, curve = np.random.default_rng(1), bundled_curve()
    for _ in range(8):
        size, frequency, theta, phi = random.uniform([2.5, 8.5, 5, -180], [5.2, 11, 38, 180])
        sine, cosine = np.sin(np.radians(phi)), np.cos(np.radians(phi))
        to_modes = np.array([[-sine, cosine], np.array([cosine, sine]) / np.cos(np.radians(theta))])
        incident = random.normal(size=2) + 0j
        expected = np.linalg.solve(to_modes, reflect(Design().cell, size, frequency, theta, phi) @ to_modes @ incident)
        weights = reflected_weights(curve, *np.radians([[theta], [phi]]), incident[:, None])[:, 0]
        found = (weights * reflection_table(curve, frequency, np.array([size]))).sum(axis=(1, 2))
        assert np.linalg.norm(found - expected) < 0.025 * np.linalg.norm(incident)


def test_the_phase_between_neighbours_is_the_same_in_space_as_in_the_spectrum():
    # With 6 orders the gap between patches is integrated in space; with 16 it is left to the Floquet sum.
    cell = UnitCell(SquarePatch(), Lattice.square(12.0), (layer(3.0, 2.2),))
    near, far = (reflect(cell, 11.2, [6, 9], 55, 20, replace(PRESETS["draft"], orders=orders)) for orders in (6, 16))
    assert np.abs(near - far).max() < 0.02
