"""The nested elimination, on a made-up lattice of coupled resonators, against a dense solve."""

import numpy as np
import pytest

from ra_layout.solver.iterative import elimination, skeletons
from ra_layout.solver.iterative.elimination import NestedInverse
from ra_layout.solver.iterative.skeletons import padded_extent, plan_merges

FUNCTIONS, MODES = 4, 3
UNSEEN = 0.07
SOURCES = np.array([[0.2, 0.1], [-0.1, 0.25], [0.05, -0.3]])
"""Where each mode's point source lies in its cell, with no symmetry."""


def reactions(shifts):
    """[.., tested, source] through a slow cylindrical wave, for shifts [.., x or y]. None within one cell."""
    distance = np.linalg.norm(shifts[..., None, None, :] + SOURCES[:, None] - SOURCES, axis=-1)
    apart = shifts.any(axis=-1)[..., None, None]
    return np.where(apart, 0.3 * np.exp(-1.9j * distance) / np.sqrt(np.maximum(distance, 1e-9)), 0)


def reactions_within(reach):
    shifts = np.moveaxis(np.indices(2 * reach + 1), 0, -1) - reach
    return reactions(shifts).astype(np.complex64)


def board(columns, rows, filled=0.8):
    """Its places, the exact currents for two cases, and what the elimination is given."""
    generator = np.random.default_rng(columns)
    is_cell = generator.random((columns, rows)) < filled
    is_cell[0, 0] = is_cell[-1, -1] = True
    places = np.array(np.nonzero(is_cell))
    cells = places.shape[1]
    modes = (np.eye(MODES, FUNCTIONS) + 0.2 * generator.normal(size=(cells, MODES, FUNCTIONS))).astype(np.float32)
    reactance = generator.normal(size=(cells, FUNCTIONS, FUNCTIONS))
    own = np.eye(FUNCTIONS) + 0.3j * (reactance + reactance.swapaxes(1, 2))
    matrix = np.einsum("amf,abmn,bng->afbg", modes, reactions(places.T[:, None] - places.T), modes, optimize=True)
    matrix[np.arange(cells), :, np.arange(cells)] = own
    voltages = generator.normal(size=(cells, FUNCTIONS, 2, 2)) @ [1, 1j]
    exact = np.linalg.solve(matrix.reshape(cells * FUNCTIONS, -1), voltages.reshape(-1, 2)).reshape(voltages.shape)
    own_inverse = np.linalg.inv(own).astype(np.complex64)
    return places, exact, own_inverse, modes, own_inverse @ voltages.astype(np.complex64)


def error(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize(("columns", "rows"), [(1, 1), (2, 1), (1, 9), (3, 3), (5, 13), (17, 11)])
def test_with_tight_tolerances_it_is_the_inverse(columns, rows, monkeypatch):
    monkeypatch.setattr(elimination, "_LEAKAGE", 2e-4)
    places, exact, own_inverse, modes, alone = board(columns, rows)
    inverse = NestedInverse(plan_merges(places, MODES, reactions_within, 1e-3), places, own_inverse, modes)
    assert error(inverse.coupled(alone), exact) < 0.01
    assert columns * rows == 1 or error(alone, exact) > 0.1


def test_a_skeleton_grows_with_a_group_s_border_and_not_its_area():
    merges = plan_merges(np.indices((32, 32)).reshape(2, -1), MODES, reactions_within, UNSEEN)
    of_4_by_4, of_16_by_16 = len(merges[3].stand_ins), len(merges[7].stand_ins)
    assert of_16_by_16 < 6 * of_4_by_4 and len(merges[-1].stand_ins) == 0


def test_short_of_memory_it_solves_each_group_alone(monkeypatch):
    places, exact, own_inverse, modes, alone = board(24, 24, filled=1)
    whole = plan_merges(places, MODES, reactions_within, UNSEEN)
    monkeypatch.setattr(skeletons, "allowed_bytes", lambda cells: 1e6)
    merges = plan_merges(places, MODES, reactions_within, UNSEEN)
    inverse = NestedInverse(merges, places, own_inverse, modes)
    kept = sum(level.hidden_inverse.nbytes + level.followers.nbytes for level in inverse._levels)
    assert 2 < len(merges) < len(whole) and kept < 1e6
    assert 0.1 < error(inverse.coupled(alone), exact) < error(alone, exact)


def test_cells_that_do_not_couple_are_left_as_they_are():
    places, _, own_inverse, modes, alone = board(7, 6)
    merges = plan_merges(places, MODES, lambda reach: 0 * reactions_within(reach), UNSEEN)
    assert error(NestedInverse(merges, places, own_inverse, modes).coupled(alone), alone) < 1e-4


def test_the_last_group_holds_the_lattice_with_little_to_spare():
    extent = np.arange(1, 2001)
    spare = padded_extent(extent) / extent
    assert spare.min() == 1 and spare.max() < 4 / 3
