"""Copper of any shape, against closed forms and shapely's own booleans; and what is refused."""

import re
import tomllib
from dataclasses import replace
from math import asin, pi, sqrt
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st

from ra_layout import Design, InputError
from ra_layout.element.families import KINDS
from ra_layout.element.lattice import Lattice
from ra_layout.element.parts import Circular, Figure, Patch, polygon
from ra_layout.element.parts.joining import joined
from ra_layout.element.symmetry import HALF_TURN, MIRROR_X, MIRROR_Y
from ra_layout.element.variables import at_shares
from ra_layout.layout.lattice import cell_centres
from tests.any_cells import CELLS, ELL, design_of

SIZE = {"slope": 1}
BAR = {"shape": "rectangle", "x_mm": SIZE, "y_mm": 1}


def custom(*parts, aperture=None, **variables):
    return Design(element={"kind": "custom", "parts": parts, "variables": variables}, aperture=aperture or {})


def test_two_rectangles_join_into_an_ell_whose_corners_keep_their_order():
    cell = Design(element=ELL).cell
    (small,), (large,) = (cell.parts(values) for values in ((5, 7), (9, 5)))
    for part, (x, y) in ((small, (5, 7)), (large, (9, 5))):
        corners = np.array([(0, 0), (x, 0), (x, 1.5), (1.5, 1.5), (1.5, y), (0, y)]) - [x / 2, y / 2]
        assert polygon(part).normalize().equals_exact(shapely.Polygon(corners).normalize(), 1e-9)
        assert part.width_mm == pytest.approx(1.5)
    assert np.array_equal(np.sign(small.loops[0]), np.sign(large.loops[0]))


def test_a_cut_ring_keeps_true_arcs():
    (island,) = joined([Circular(3.8, 2.8), Patch(5, 3.1, centre_mm=(2.5, 0), is_cut=True)])
    edges = island.part.outline.edges
    assert sorted(edges.radii_mm[edges.is_arc]) == pytest.approx([2.8, 3.8]) and edges.starts.size == 4

    def in_gap_mm2(radius):
        return 1.55 * sqrt(radius**2 - 1.55**2) + radius**2 * asin(1.55 / radius)

    assert island.part.area_mm2 == pytest.approx(pi * (3.8**2 - 2.8**2) - in_gap_mm2(3.8) + in_gap_mm2(2.8))
    assert (island.part.width_mm, island.part.slot_mm) == pytest.approx((1.0, 3.1))


def test_round_ends_on_a_strip_are_tangent_arcs():
    ends = [Circular(0.5, centre_mm=(x, 0)) for x in (-3, 3)]
    (island,) = joined([part.placed(17) for part in (Patch(6, 1), *ends)])
    assert island.part.outline.sweeps_rad.size == 4 and island.part.area_mm2 == pytest.approx(6 + pi / 4, abs=1e-4)


@given(st.integers(0, 10**6))
def test_joined_and_cut_parts_cover_what_shapely_finds(seed):
    random = np.random.default_rng(seed)
    parts, meant = [], shapely.Polygon()
    for index in range(random.integers(2, 6)):
        first, second = random.uniform(0.6, 4, 2)
        shapes = [Patch(first, second), Circular(first), Figure.arc(first, first + second / 3, random.uniform(30, 330))]
        part = shapes[random.integers(3)].placed(random.uniform(0, 360), tuple(random.uniform(-2, 2, 2)))
        parts.append(replace(part, is_cut=bool(index and random.random() < 0.3)))
        meant = meant.difference(polygon(part)) if parts[-1].is_cut else meant.union(polygon(part))
    found = [island.part for island in joined(parts)]
    assume(all(part.drawable for part in found))
    assert shapely.union_all([polygon(part) for part in found]).symmetric_difference(meant).area < 1e-3 * meant.length
    pieces = [shapely.Polygon(piece) for part in found for piece in part.pieces]
    assert shapely.union_all(pieces).symmetric_difference(meant).area < 1e-3 * meant.length
    assert sum(piece.area for piece in pieces) == pytest.approx(meant.area, abs=1e-3 * meant.length)


@pytest.mark.parametrize("name", CELLS)
@pytest.mark.parametrize("bias_mm", [-0.04, 0.06])
def test_an_etch_bias_moves_every_edge(name, bias_mm):
    cell = design_of(name).cell
    values = at_shares(cell.variables, np.random.default_rng(1).random(len(cell.names)))
    for drawn, etched in zip(cell.parts(values), replace(cell, etch_bias_mm=bias_mm).parts(values), strict=True):
        meant = polygon(drawn).buffer(bias_mm / 2, join_style="mitre")
        assert polygon(etched).symmetric_difference(meant).area < 5e-4 * meant.length


def test_a_turn_is_anticlockwise_and_a_part_turns_about_its_own_centre():
    part = BAR | {"at_mm": [2, 0], "turn_deg": 90}
    (turned,) = custom(part, size_mm=[2, 4], turn_deg=[0, 90]).cell.parts((3, 90))
    assert polygon(turned).bounds == pytest.approx((-1.5, 1.5, 1.5, 2.5))


@pytest.mark.parametrize(
    ("element", "symmetries"),
    [
        ({"kind": "jerusalem-cross"}, (MIRROR_X, MIRROR_Y, HALF_TURN)),
        ({"kind": "split-ring"}, (MIRROR_Y,)),
        ({"kind": "square-patch", "variables": {"size_mm": [3, 8], "turn_deg": [0, 90]}}, (HALF_TURN,)),
        (ELL, ()),
    ],
)
def test_the_symmetries_are_found(element, symmetries):
    assert Design(element=element).cell.symmetries == symmetries


@pytest.mark.parametrize(
    ("parts", "variables", "words"),
    [
        ([BAR], {"size_mm": [2, 11.98], "turn_deg": [0, 180]}, ["size 11.98 mm and turn", "parts[1]", "neighbour"]),
        ([BAR, BAR | {"x_mm": 1, "at_mm": [4, 0]}], {"size_mm": [2, 9]}, ["topology", "parts[1] with", "size 9 mm"]),
        (
            [BAR | {"x_mm": 0.1, "at_mm": [{"shift_mm": 1}, 0]}, BAR | {"x_mm": 0.1, "at_mm": [1.3, 0], "y_mm": 2}],
            {"shift_mm": [-3, 3]},
            ["shift 1.", "parts[1]", "parts[2]"],
        ),
        ([BAR | {"cut": True}, BAR | {"y_mm": 3}], {"size_mm": [2, 9]}, ["parts[1] is a cut", "before it"]),
        ([BAR | {"y_mm": {"tall_mm": 1}}], {}, ["parts[1].y_mm.tall_mm: is not in [element.variables]"]),
        ([BAR], {"tall_mm": [1, 2]}, ["element.variables.tall_mm: changes nothing"]),
        ([BAR], {"size_mm": [5, 2]}, ["element.variables.size_mm: must be [low, high]"]),
        ([BAR], {"size_mm": "big"}, ["element.variables.size_mm: must be a range"]),
        ([BAR], {"size_mm": 5}, ["all are fixed"]),
        ([BAR | {"y_mm": {"x_mm": 1}}], {"x_mm": [1, 2]}, ["another column"]),
        (
            [BAR | {"y_mm": {"a_mm": 1, "b_mm": 1, "c_mm": 1}}],
            {"a_mm": [1, 2], "b_mm": [1, 2], "c_mm": [1, 2], "turn_deg": [0, 9]},
            ["the limit is 4"],
        ),
        (
            [{"shape": "polygon", "corners_mm": [[0, 0], [3, 0], [0, 3], [SIZE, 3]]}],
            {"size_mm": [1, 3]},
            ["polygon of element.parts[1]", "overlaps itself"],
        ),
    ],
)
def test_a_fault_names_the_part_and_the_values(parts, variables, words):
    with pytest.raises(InputError) as raised:
        custom(*parts, **variables)
    assert all(word in str(raised.value) for word in words), raised.value


def test_a_polygon_may_run_either_way_and_repeat_its_first_corner():
    corners = [[0, 0], [SIZE, 0], [0, 2]]
    for given_corners in (corners, corners[::-1], [*corners, corners[0]]):
        (part,) = custom({"shape": "polygon", "corners_mm": given_corners}, size_mm=[2, 4]).cell.parts(3)
        assert part.area_mm2 == pytest.approx(3) and len(part.loops[0]) == 3
    with pytest.raises(InputError, match="corners_mm: has 2 corners"):
        custom({"shape": "polygon", "corners_mm": corners[:2]})


def test_copper_may_pass_its_cell_s_wall_where_no_neighbour_can_reach():
    upright = BAR | {"turn_deg": 90}
    custom(upright, aperture={"lattice": "triangular", "pitch_mm": [8, 6]}, size_mm=[4, 11])
    with pytest.raises(InputError, match=r"can touch the copper of the cell at \(0, -?6\) mm"):
        custom(upright, aperture={"pitch_mm": [8, 6]}, size_mm=[4, 11])


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"custom"}))
def test_every_family_s_defaults_are_sound(kind):
    assert Design(element={"kind": kind}).cell.parts


def test_a_triangular_lattice_s_rows_and_its_grating_lobe():
    aperture = {"lattice": "triangular", "pitch_mm": [16, 13], "centre": "cell", "shape": "rectangle"}
    x, y = cell_centres(Design(aperture=aperture | {"size_mm": [90, 90]}).aperture)
    assert x.size == 39 and set(x[y == 0]) == {-32, -16, 0, 16, 32} and set(x[y == 13] % 16) == {8}
    lattice = Lattice.equilateral(16)
    assert lattice.nearest_mm == pytest.approx(16) and lattice.area_mm2 == pytest.approx(128 * sqrt(3))
    # The six nearest orders lie 2 / (a sqrt 3) from the origin, at 30 degrees and then every 60.
    assert lattice.grating_lobe_ghz(30, 90) == pytest.approx(299.792458 / (8 * sqrt(3)) / 1.5)
    assert lattice.grating_lobe_ghz(30, 0) > 1.03 * lattice.grating_lobe_ghz(30, 30)


def test_the_manual_s_elements_are_sound():
    page = (Path(__file__).parents[1] / "docs/elements.md").read_text("utf-8")
    cells = [Design(**tomllib.loads(text)).cell for text in re.findall(r"(?s)```toml\n(.*?)```", page)]
    assert [cell.names for cell in cells] == [("size_y_mm", "turn_deg"), ("size_mm",), ("across_mm", "up_mm")]
    (notched,) = cells[-1].parts((9, 5))
    assert notched.area_mm2 == pytest.approx(1.5 * (9 + 5 - 1.5) - pi / 8)


def test_a_released_design_dumps_as_it_did():
    """Caches and the outputs' fingerprints are keyed on this."""
    star = {"shape": "star", "arms": 4, "turn_deg": 45, "length_mm": {"slope": 0.4}, "width_mm": 0.5}
    design = Design(element={"kind": "custom", "parts": [star]})
    lines = {"length_mm": {"offset": 0, "slope": 0.4}, "width_mm": {"offset": 0.5, "slope": 0}}
    assert design.cell.identity()["element"] == {"kind": "custom", "parts": [star | lines | {"sheet": 1}]}
    dump = design.model_dump()
    assert "lattice" not in dump["aperture"] and "variables" not in dump["element"]
    assert "at_mm" not in dump["element"]["parts"][0]
    for other in (design, design_of("keyhole"), design_of("triangular")):
        assert Design(**other.model_dump(exclude_none=True, include={"element", "aperture"})).cell == other.cell
