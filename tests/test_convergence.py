"""Close patches and thick boards converge in few steps, to what a solve without the elimination finds."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.convergence import seeded_board
from ra_layout.layout.directions import to_uv
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.radiation.full_wave import solved_field
from ra_layout.solver.accuracy import BOARD_PRESETS
from ra_layout.solver.finite.model import edge_grid_for
from ra_layout.solver.finite.solve import solve_antenna
from ra_layout.solver.finite.system import System
from ra_layout.solver.iterative import krylov
from ra_layout.solver.iterative.elimination import NestedInverse
from ra_layout.solver.reduced.antenna import reduce_antenna
from ra_layout.solver.reduced.drives import Readings
from tests.layouts import random_layout


@cache
def modelled(seed, cells, accuracy):
    board = seeded_board(seed)
    layout = board.layout(cells, accuracy)
    with ThreadPoolExecutor(1) as pool:
        return layout, whole_model(layout, family_of(layout, layout.band_ghz), pool), board.frequency_ghz


def test_the_elimination_changes_the_steps_and_not_the_currents(monkeypatch):
    _, model, frequency_ghz = modelled(2, 100, "draft")
    monkeypatch.setattr("ra_layout.solver.finite.system.TOLERANCE", 3e-5)
    guided, plain = System(model, frequency_ghz), System(model, frequency_ghz)
    quickly = guided.on_endless_stack().cells
    monkeypatch.setattr(NestedInverse, "coupled", lambda self, alone: alone)
    slowly = plain.on_endless_stack().cells
    assert guided.steps < 20 and plain.steps > 5 * guided.steps
    assert np.linalg.norm(quickly - slowly) < 0.01 * np.linalg.norm(slowly)


def test_the_optimiser_solves_such_a_board_as_quickly(monkeypatch):
    layout, model, frequency_ghz = modelled(2, 100, "draft")
    uv = to_uv([15, 30], [70, 110])
    whole = solved_field(layout, solve_antenna(model, frequency_ghz)).radiator.fields(uv, rougher=True)[0]
    monkeypatch.setattr(krylov, "MOST_STEPS", 15)
    outputs = (
        reduce_antenna(model, [Readings(layout.feed.polarization, uv)], frequency_ghz).respond(layout.values).outputs
    )
    assert np.abs(outputs - whole).max() < 0.02 * np.abs(whole).max()


def test_a_thick_board_s_edge_converges():
    """With the ground and the laminate preconditioned apart, this takes hundreds of steps."""
    layout, model, frequency_ghz = modelled(2, 100, "draft")
    edge_grid = edge_grid_for(
        layout.board.outline_mm, layout.feed.position_mm, replace(model.family, accuracy="normal")
    )
    system = System(replace(model, edge_grid=edge_grid), frequency_ghz)
    system.with_edge(system.on_endless_stack())
    assert system.steps < 80


def test_a_large_board_s_shortcuts_leave_its_currents_as_they_are(monkeypatch):
    """The rough preconditioner, the thorough one that takes over from it, and the second core."""
    _, model, frequency_ghz = modelled(2, 100, "draft")
    monkeypatch.setattr("ra_layout.solver.finite.system.TOLERANCE", 3e-5)
    thorough = System(model, frequency_ghz)
    expected = thorough.on_endless_stack().cells
    alone = solve_antenna(model, frequency_ghz)
    monkeypatch.setattr("ra_layout.solver.finite.model._MANY_CELLS", 10)
    assert not System(model, frequency_ghz).cells.is_rough  # these patches nearly touch
    assert np.array_equal(solve_antenna(model, frequency_ghz).board.splines, alone.board.splines)

    monkeypatch.setattr("ra_layout.solver.finite.nesting._MOST_ROUGH_MODES", 1000)
    for trial_steps, stays_rough in ((500, True), (0, False)):
        monkeypatch.setattr("ra_layout.solver.finite.system._LEAST_TRIAL_STEPS", trial_steps)
        system = System(model, frequency_ghz)
        found = system.on_endless_stack().cells
        assert system.cells.is_rough == stays_rough and system.steps > thorough.steps
        assert np.linalg.norm(found - expected) < 0.01 * np.linalg.norm(expected)


def test_the_edge_s_few_steps_leave_the_pattern_of_a_converged_solve(monkeypatch):
    layout = random_layout(
        aperture={"diameter_mm": 96}, feed={"position_mm": (20, -30, 70)}, solver={"accuracy": "draft"}
    )
    with ThreadPoolExecutor(1) as pool:
        model = whole_model(layout, family_of(layout, (9.0, 9.0)), pool)
    grid = edge_grid_for(layout.board.outline_mm, layout.feed.position_mm, replace(model.family, accuracy="normal"))
    model = replace(model, edge_grid=grid)
    directions = np.random.default_rng(0).normal(size=(3, 400))
    directions /= np.linalg.norm(directions, axis=0)
    found = solve_antenna(model, 9.0)
    monkeypatch.setattr("ra_layout.solver.finite.edge_inverse._LONGEST_PIECE", 300)
    in_pieces = solve_antenna(model, 9.0)
    monkeypatch.setattr("ra_layout.solver.finite.edge_inverse._SLOT_NODES", 4)
    monkeypatch.setattr("ra_layout.solver.finite.edge_inverse._LONGEST_PIECE", 3000)
    monkeypatch.setitem(BOARD_PRESETS, "draft", replace(BOARD_PRESETS["draft"], edge_tolerance=2e-4))
    converged = solve_antenna(model, 9.0)
    assert found.steps - found.endless_steps < 16 and found.steps < converged.steps
    expected = converged.field(directions)
    for solution in (found, in_pieces):
        assert np.abs(solution.field(directions) - expected).max() < 0.005 * np.abs(expected).max()
    assert np.abs(found.field(directions, rougher=True) - expected).max() > 0.03 * np.abs(expected).max()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "cells"), [(0, 2_000), (1, 2_000), (2, 2_000), (3, 2_000), (4, 8_000)])
def test_large_seeded_boards_converge_in_few_steps(seed, cells):
    _, model, frequency_ghz = modelled(seed, cells, "normal")
    system = System(replace(model, edge_grid=None), frequency_ghz)
    system.on_endless_stack()
    assert system.steps < 100
