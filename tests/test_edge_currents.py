"""The currents that the board's edge adds: what drives them, and what the horn and the optimiser see of them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.convergence import seeded_board
from ra_layout.element.stack import Layer
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.progress import silent
from ra_layout.radiation.full_wave import solved_field
from ra_layout.solver.finite.bare_stack import BareStack, Incident
from ra_layout.solver.finite.edge import EdgeCurrents
from ra_layout.solver.finite.model import edge_grid_for
from ra_layout.solver.finite.solve import solve_antenna
from ra_layout.solver.finite.stack_currents import levels, shares_between
from ra_layout.solver.finite.stack_sheets import slabs_of
from ra_layout.solver.resident.hosts import hosts_of
from ra_layout.solver.resident.residence import Residence
from ra_layout.synthesis.optimiser.coupled import BandCost, CoupledCost
from ra_layout.synthesis.optimiser.solved_band import ReducedBand, edge_offsets
from ra_layout.units import wavenumber
from tests.layouts import random_layout


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_currents_on_the_top_face_radiate_to_the_feed_as_those_in_the_stack_do(axis):
    """For currents along each axis: the far field towards a distant feed, summed where they truly lie."""
    towards = np.array([0.55, -0.35, np.sqrt(1 - 0.55**2 - 0.35**2)])
    layout = random_layout(
        aperture={"diameter_mm": 48},
        feed={"position_mm": (1e5 * towards).tolist()},
        element={"kind": "square-patch"},
        solver={"accuracy": "draft"},
    )
    with ThreadPoolExecutor(1) as pool:
        model = whole_model(layout, family_of(layout, (9.0, 9.0)), pool)
    grid = edge_grid_for(layout.board.outline_mm, layout.feed.position_mm, replace(model.family, accuracy="normal"))
    edge = EdgeCurrents(model, grid, 9.0)
    k = wavenumber(9.0)
    none = np.zeros((len(edge.z_mm), 3, *grid.covered.shape), np.complex64)

    # Each unknown's place in [sheet, axis, x, y], from where its own number comes out.
    numbers = edge.radiating(np.arange(1, edge.unknowns + 1).astype(np.complex64), none).real
    axis_of = np.nonzero(numbers)[1][np.argsort(numbers[numbers != 0])]
    added = ((np.random.default_rng(0).normal(size=(edge.unknowns, 2)) @ [1, 1j]) * (axis_of == axis)).astype(
        np.complex64
    )

    def transverse(vector):
        return vector - towards * (towards @ vector)

    x_mm, y_mm = grid.points_mm
    across = np.exp(1j * k * (towards[0] * x_mm + towards[1] * y_mm))
    sheets = edge.radiating(added, none).reshape(len(edge.z_mm), 3, -1)
    # Those along x and y lie half a step from their nodes.
    stagger = np.exp(0.5j * k * grid.step_mm * towards * [1, 1, 0])
    true = np.exp(1j * k * towards[2] * edge.z_mm) @ (sheets @ across) * stagger
    seen = np.append(edge.seen_from(layout.feed.position_mm, added, none) @ across, 0)
    assert np.linalg.norm(transverse(seen - true)) < 0.05 * np.linalg.norm(transverse(true))


def test_a_slanting_wave_drives_the_upward_current_of_a_thin_laminate():
    """The ground doubles the incident Ez, and the laminate divides it by its permittivity: J = jk (eps - 1) t Ez."""
    towards = np.array([0.55, -0.35, np.sqrt(1 - 0.55**2 - 0.35**2)])
    layout = random_layout(
        aperture={"diameter_mm": 48},
        feed={"position_mm": (1e5 * towards).tolist()},
        element={"kind": "square-patch"},
        layers=[{"thickness_mm": 0.2, "permittivity": 3.0}],
        solver={"accuracy": "draft"},
    )
    with ThreadPoolExecutor(1) as pool:
        model = whole_model(layout, family_of(layout, (9.0, 9.0)), pool)
    grid = edge_grid_for(layout.board.outline_mm, layout.feed.position_mm, replace(model.family, accuracy="normal"))
    incident = np.cross(towards, [0.3, 1, 0.2])
    tangential = np.outer(incident[:2], np.ones(grid.covered.size)).astype(np.complex64)
    wave = Incident(BareStack(model, layout.feed.position_mm, 9.0), None, tangential)
    upward = EdgeCurrents(model, grid, 9.0).by_feeds([wave])[1, 2]
    expected = 1j * wavenumber(9.0) * (3.0 - 1) * 0.2 * 2 * incident[2] / 3.0
    assert np.abs(upward / expected - 1).max() < 0.05


def test_the_slices_of_a_stack_share_out_its_current_as_the_standing_wave_does():
    """Over a ground, a wave from straight above drives J = jk (eps - 1) sin(beta h) / sin(beta t) at a height h."""
    layers = [Layer(thickness_mm=t, permittivity=6.15, loss_tangent=0) for t in (1.1, 3.7)]  # a cut inside a layer
    k = wavenumber(9.0)
    beta = k * np.sqrt(6.15)
    sheets = levels(layers, k, np.zeros(1))
    slabs = slabs_of(layers, k)
    assert len(slabs) == 3
    for slab in slabs:
        bottom_mm = slab.top_mm - slab.thickness_mm
        current = shares_between(layers, sheets.z_mm, bottom_mm, slab.top_mm) @ sheets.along[:, 0, 0]
        integral_mm = (np.cos(beta * (4.8 + bottom_mm)) - np.cos(beta * (4.8 + slab.top_mm))) / beta
        assert current == pytest.approx(1j * k * 5.15 * integral_mm / np.sin(beta * 4.8), rel=0.02)


@pytest.mark.slow
def test_a_thick_laminate_of_high_permittivity_keeps_the_power():
    """With an even current through the whole depth, this board radiates over a third more than it is given."""
    board = seeded_board(6)
    layout = board.layout(200)
    with ThreadPoolExecutor(1) as pool:
        model = whole_model(layout, family_of(layout, layout.band_ghz), pool)
    assert abs(solve_antenna(model, board.frequency_ghz).unaccounted) < 0.06


def test_the_optimiser_s_offsets_carry_its_model_to_the_whole_solver_between_their_samples():
    layout = random_layout(
        band_ghz=(8.95, 9.05),
        aperture={"diameter_mm": 60},
        feed={"position_mm": (8, -12, 60)},
        pattern={"method": "optimize", "beams_deg": [(20, 40)]},
        optimize={"model": "full-wave"},
        solver={"accuracy": "draft"},
    )
    with ThreadPoolExecutor(1) as pool, Residence(hosts_of(pool)) as residence:
        model = whole_model(layout, family_of(layout, layout.band_ghz), pool)
        with_edge = replace(model.family, accuracy="normal")
        model = replace(model, edge_grid=edge_grid_for(layout.board.outline_mm, layout.feed.position_mm, with_edge))
        band = ReducedBand(model, np.array([8.95, 9.0, 9.05]), residence)
        cost = BandCost([CoupledCost(layout, 1.0, np.empty((0, 2)))])
        band.reduce(cost)
        reduced = band.sweep(layout.values, "", silent)
    low, middle, high = (solved_field(layout, solve_antenna(model, f)) for f in band.dense_ghz)
    offsets = edge_offsets(cost, reduced, [{0: low, 2: high}])[..., 0]
    whole = middle.radiator.fields(cost.readings(1)[0].uv)[0]
    assert np.linalg.norm(reduced[1] + offsets[1] - whole) < 0.3 * np.linalg.norm(reduced[1] - whole)
