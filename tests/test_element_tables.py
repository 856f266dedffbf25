"""An element's tables: its coupling modes against exact reactions, entries of release 0.3, and their limits."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from ra_layout import Design, InputError
from ra_layout.element.variables import Variable, at_shares
from ra_layout.pipeline.solving.stored_tables import element_tables
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.solver.accuracy import BOARD_PRESETS
from ra_layout.solver.coupling import OWN, condense
from ra_layout.solver.family import Family, shared_basis
from ra_layout.solver.finite import tabulation
from ra_layout.solver.finite.kernels import resolving_nodes, smooth_kernels
from ra_layout.solver.finite.limits import ArraySizes, refuse_past_limits
from ra_layout.solver.finite.moments import by_sheet, moments_of, reactions_of
from ra_layout.solver.finite.poses import poses_of
from ra_layout.solver.finite.reactions import tabulate_reactions
from ra_layout.solver.finite.singles import mixed
from ra_layout.solver.finite.solve import solve_antenna
from ra_layout.solver.periodic.modes import by_kind
from ra_layout.units import wavenumber
from tests.any_cells import design_of, tables_of
from tests.layouts import random_layout

AT_GHZ = 9.0
SMALL = {"aperture": {"diameter_mm": 60}, "solver": {"accuracy": "draft"}}
CLOSE_RECTANGLES = {
    "element": {"kind": "rectangle", "variables": {"size_x_mm": [4, 11.8], "size_y_mm": [4, 11.8]}},
    "fabrication": {"min_gap_mm": 0.1},
    "solver": {"accuracy": "normal"},
}


@pytest.fixture
def pool(tmp_path, monkeypatch):
    """With an empty cache."""
    monkeypatch.setenv("RA_LAYOUT_CACHE", str(tmp_path))
    with ThreadPoolExecutor(1) as pool:
        yield pool


def bases_of(family, pool):
    return shared_basis(family, pool, BOARD_PRESETS[family.accuracy].least_energy, lambda: None)


@pytest.mark.parametrize(
    "tables",
    [
        tables_of("split-ring", aperture={"lattice": "triangular", "diameter_mm": 60}),
        pytest.param(CLOSE_RECTANGLES, marks=pytest.mark.slow),
        pytest.param(tables_of("dipoles"), marks=pytest.mark.slow),
    ],
    ids=["split ring", "close rectangles", "dipoles"],
)
def test_the_modes_give_the_exact_reaction_of_any_two_poses(tables, pool, monkeypatch):
    layout = random_layout(**SMALL | tables)
    family = family_of(layout, (8.5, 10.0), layout.variables)
    bases = bases_of(family, pool)
    monkeypatch.setattr(tabulation, "shared_basis", lambda *_: bases)
    model = whole_model(layout, family, pool)
    reactions = tabulate_reactions(model, AT_GHZ)
    nodes, functions = model.tables.nodes, model.tables.functions
    kernels = smooth_kernels(family, AT_GHZ)
    scales = [1j * wavenumber(AT_GHZ), 1 / (1j * wavenumber(AT_GHZ))]

    shares = np.random.default_rng(0).uniform(size=(3, 2, len(family.variables)))
    shares[0, :, [not variable.is_angle for variable in family.variables]] = 1  # the least gap
    largest = 0
    for pair in at_shares(family.variables, shares):
        tested, source = mixed(poses_of(family).weights(pair).of_poses(), reactions.modes)
        moments = [moments_of(family.meshes(values), bases, nodes, np.zeros(1))[0] for values in pair]
        both = np.concatenate(by_sheet(np.array(moments), model.tables.spans))
        short_range = condense(family.near(*pair), bases)
        for shift, block in zip(model.grid.stencil.near_shifts, reactions.near.blocks, strict=True):
            smooth = reactions_of(both, nodes, kernels, shift * family.cell.lattice.steps_mm).sum(axis=0)
            exact = smooth[:functions, functions:] + np.tensordot(scales, short_range.get(tuple(shift), [0, 0]), 1)
            assert np.abs(tested.T @ block @ source - exact).max() < 0.003
            largest = max(largest, np.abs(exact).max())
    assert largest > 0.1

    forecast = ArraySizes(family, places=1)
    assert functions <= forecast.functions and len(reactions.far.modes) <= forecast.far_modes
    assert reactions.modes.shape[1] <= forecast.modes


@pytest.mark.parametrize("name", ["ell", "turned"])
def test_functions_couple_as_their_rooftops_do(name):
    cell = design_of(name).cell
    family = Family(cell, cell.variables, (AT_GHZ, AT_GHZ), "draft")
    tested, source = (at_shares(cell.variables, share) for share in (0.99, 0.9))
    random = np.random.default_rng(0)
    bases = [
        by_kind([sums @ random.normal(size=(sums.shape[1], 2)) for sums in rooftops], family.symmetry)
        for rooftops in map(family.symmetry.rooftops_by_kind, family.meshes(tested))
    ]
    for neighbour in (None, source):
        found = family.condensed(bases, tested, neighbour)
        expected = condense(family.near(tested, neighbour), bases)
        assert found.keys() == expected.keys() and len(found) > 1
        for shift, block in expected.items():
            assert np.abs(found[shift] - block).max() <= 1e-9 * np.abs(block).max()


def write_as_release_0_3(folder, family, pool):
    """With a block for every pair of sizes, under the name and the key that it gave."""
    sizes_mm = poses_of(family).values.ravel()
    bases = bases_of(family, pool)
    nodes = resolving_nodes(family)
    count = len(bases[0].signs)
    own = np.zeros((3, sizes_mm.size, count, count), complex)
    beside = np.zeros((2, 4, sizes_mm.size, count, sizes_mm.size, count), complex)
    for (i, tested), (j, source) in product(enumerate(sizes_mm), repeat=2):
        blocks = condense(family.near(tested, source), bases)
        for index, shift in enumerate([(1, 0), (0, 1), (1, 1), (1, -1)]):
            beside[:, index, i, :, j] = blocks.get(shift, 0)
        if i == j:
            own[:2, i] = condense(family.near(tested, only=[OWN]), bases)[OWN]
    (size,) = family.variables
    stored = {"accuracy": "draft", "band_ghz": family.band_ghz, "cell": family.cell.identity()}
    key = json.dumps(stored | {"range_mm": [size.low, size.high], "revision": 1})
    key = json.dumps(json.loads(key), sort_keys=True)
    np.savez(
        folder / f"tables-1-{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz",
        key=key,
        sizes_mm=sizes_mm,
        signs=bases[0].signs,
        nodes_mm=nodes.x_mm,
        moments=np.array([moments_of(family.meshes(one), bases, nodes, np.zeros(1))[0] for one in sizes_mm], float),
        own=(own + own.swapaxes(2, 3)) / 2,
        beside=beside,
    )


def test_an_entry_of_release_0_3_is_used_and_gives_the_same_antenna(pool, tmp_path, forbid):
    layout = random_layout(element={"kind": "square-patch", "size_range_mm": (8, 11.5)}, **SMALL)
    family = family_of(layout, (AT_GHZ, AT_GHZ))
    model = whole_model(layout, family, pool)
    (entry,) = tmp_path.iterdir()
    entry.unlink()
    write_as_release_0_3(tmp_path, family, pool)
    forbid("ra_layout.pipeline.solving.stored_tables.tabulate")
    fresh = solve_antenna(model, AT_GHZ).reflected
    for _ in ("converted", "as it was then stored"):
        kept = solve_antenna(replace(model, tables=element_tables(family, pool)), AT_GHZ).reflected
        assert np.abs(kept - fresh).max() < 0.003 * np.abs(fresh).max()
    with np.load(entry) as stored:
        assert "beside" not in stored


def test_tables_past_the_limit_or_the_memory_are_refused_before_any_work(pool, forbid, monkeypatch):
    forbid("ra_layout.pipeline.solving.stored_tables.tabulate")
    sides = {"x_mm": {"a_mm": 1}, "y_mm": {"b_mm": 1}, "at_mm": [{"c_mm": 1}, 0]}
    variables = {"a_mm": [3, 6], "b_mm": [3, 6], "c_mm": [0, 1], "turn_deg": [0, 360]}
    element = {"kind": "custom", "variables": variables, "parts": [{"shape": "rectangle", **sides}]}
    design = Design(element=element, solver={"accuracy": "fine"})
    with pytest.raises(InputError, match=r"over a_mm, b_mm, c_mm, turn_deg would tabulate .* the limit is 8,000"):
        refuse_past_limits(design, (AT_GHZ, AT_GHZ))
    with pytest.raises(InputError, match="the limit is 8,000"):
        element_tables(Family(design.cell, design.variables, (AT_GHZ, AT_GHZ), "fine"), pool)
    unturned = (*design.variables[:3], Variable("turn_deg", 30, 30))
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=4e8))
    with pytest.raises(InputError, match=r"over a_mm, b_mm, c_mm needs about .* GB, and 0.4 GB are free"):
        element_tables(Family(design.cell, unturned, (AT_GHZ, AT_GHZ), "fine"), pool)
