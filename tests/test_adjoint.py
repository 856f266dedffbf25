"""The reduced antenna's outputs and adjoint gradients, against the whole solver and its finite differences."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from ra_layout.layout.directions import to_uv
from ra_layout.pipeline.solving.whole_model import whole_model
from ra_layout.radiation.full_wave import solved_field
from ra_layout.solver.family import Family
from ra_layout.solver.finite.grid import grid_over
from ra_layout.solver.finite.solve import solve_antenna
from ra_layout.solver.finite.stencil import stencil_of
from ra_layout.solver.reduced.antenna import Tangent, reduce_antenna
from ra_layout.solver.reduced.drives import Readings
from ra_layout.synthesis.optimiser.expansion import Expansion
from tests.any_boards import with_empty_cells
from tests.layouts import random_layout
from tests.test_any_antenna import modelled, strips_layout

UV, AT_GHZ = to_uv([0, 14, 38], [0, 70, 205]), 9.4


@pytest.mark.parametrize(("model", "polarization"), [("cos", "rhcp"), ("horn", "x")])
def test_outputs_and_gradients_are_those_of_the_whole_solver(model, polarization):
    feed = {"model": model, "polarization": polarization, "position_mm": (9, -14, 70)}
    layout = random_layout(aperture={"diameter_mm": 84}, feed=feed, solver={"accuracy": "draft"})
    with ThreadPoolExecutor(1) as pool:
        whole = whole_model(layout, Family(layout.design.cell, layout.design.variables, (8.8, 9.4), "draft"), pool)

    def solved(sizes_mm):
        solution = solve_antenna(replace(whole, values=sizes_mm[:, None]), AT_GHZ)
        field = solved_field(layout, solution).radiator.fields(UV, rougher=True)[0] * np.sqrt(solution.accepted)
        return field if solution.s11 is None else np.append(field, solution.s11)

    sizes_mm, reduced = layout.size_mm.clip(2.05, 5.45), reduce_antenna(whole, [Readings(polarization, UV)], AT_GHZ)
    response, outputs = reduced.respond(sizes_mm[:, None]), solved(sizes_mm)
    assert len(outputs) == 3 + (model == "horn")
    assert response.outputs == pytest.approx(outputs, abs=0.005)
    assert reduced.outputs(sizes_mm[:, None]) == pytest.approx(outputs, abs=0.005)
    # All the cells at once, and then the one that matters most.
    alone = np.eye(sizes_mm.size)[np.abs(response.slopes[0]).argmax()]
    for way in (np.random.default_rng(1).uniform(-1, 1, sizes_mm.size), alone):
        differences = (solved(sizes_mm + 0.005 * way) - solved(sizes_mm - 0.005 * way)) / 0.01
        assert response.slopes[..., 0] @ way == pytest.approx(differences, rel=0.02)


def test_the_bends_are_exact_for_a_cell_that_stands_alone():
    """They leave out only what comes back from other cells."""
    board = strips_layout(feed={"polarization": "rhcp", "position_mm": (9, -14, 70)})
    alone = with_empty_cells(board, np.delete(np.arange(board.x_mm.size), 7))
    model = replace(modelled(board), x_mm=alone.x_mm, y_mm=alone.y_mm, values=alone.values)
    model = replace(model, grid=grid_over(board.board.outline_mm, alone.x_mm, alone.y_mm, stencil_of(model.family)))
    reduced = reduce_antenna(model, [Readings("rhcp", UV)], AT_GHZ)
    values = np.array([[10.0, 12.0]])
    expansion = Expansion([reduced.respond(values, 1e-5)])
    for move in np.array([[[0.03, 0]], [[0, 3]], [[0.03, -3]]]):
        ahead, here, behind = (reduced.respond(values + way * move, 1e-5).outputs for way in (1, 0, -1))
        expected = expansion.at(move) + expansion.at(-move) - 2 * expansion.outputs
        assert np.linalg.norm(expected[0] - (ahead + behind - 2 * here)) < 0.03 * np.linalg.norm(expected)


def test_the_expansion_s_gradient_agrees_with_its_differences():
    random = np.random.default_rng(0)

    def complexes(*shape):
        return random.normal(size=(*shape, 2)) @ [1, 1j]

    expansion = Expansion([Tangent(complexes(4), complexes(4, 5, 3), complexes(4, 5, 6)) for _ in range(2)])
    moves, way = random.normal(size=(2, 5, 3))
    by_outputs = complexes(2, 4)
    change = np.vdot(by_outputs, expansion.at(moves + way) - expansion.at(moves - way)).real / 2
    assert (expansion.gradient(moves, by_outputs) * way).sum() == pytest.approx(change, rel=1e-4)
