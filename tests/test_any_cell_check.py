"""`check --design` for any cell: faults planted in geometry that is built apart, and saved by other writers."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import affinity

from ra_layout.artwork.layers import interpret
from ra_layout.checks.against_design import compare_artwork, drawn_far_field
from ra_layout.checks.package import with_buried_sheets
from ra_layout.readers.artwork_files import read_artwork
from tests.any_boards import SHEETS, board_copper, box, save, small_board, turned, with_empty_cells
from tests.any_cells import CELLS
from tests.layouts import codes
from tests.test_any_cell_artwork import SLANTED, SLIDING, SLOW, mostly_slow

FORMATS = ["a.dxf", "a.gds", "a.zip"]
CELL = 6
NOT_TURNED = ("honeycomb", "phoenix")
"""One is round, and the other would cross its neighbours."""
MIRROR = ((-1, 0), (0, 1))


def compared(path, layout):
    return compare_artwork(interpret(with_buried_sheets(read_artwork(path), layout.design.cell)), layout)


def errors(comparison):
    """The files hold the copper alone, which a package may not."""
    return [f for f in comparison.findings if f.severity == "error" and f.code not in ("outline", "holes")]


def assert_named(comparison, layout, code, words, cells=(CELL,)):
    assert errors(comparison)
    for finding in errors(comparison):
        assert finding.code == code and words in finding.message
        assert np.allclose(finding.places_mm, np.column_stack([layout.x_mm, layout.y_mm])[list(cells)], atol=2e-3)


def with_values(layout, cell, values):
    changed = layout.values.copy()
    changed[cell] = values
    return replace(layout, values=changed)


@pytest.mark.parametrize("file", FORMATS)
@pytest.mark.parametrize("name", mostly_slow(("triangular", "dipoles", "ell"), ("triangular",)))
def test_a_cell_with_its_two_sizes_swapped_is_named(tmp_path, name, file):
    layout = with_values(small_board(name), CELL, [5.5, 8])
    drawn = with_values(layout, CELL, [8, 5.5])
    found = compared(save(tmp_path / file, board_copper(drawn, SHEETS[name])), layout)
    assert_named(found, layout, "resized-cell", "size_x and size_y swapped")
    assert found.values == pytest.approx(drawn.values, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        *(("turned", file) for file in FORMATS),
        ("kite", "a.gds"),
        *(pytest.param(name, FORMATS[n % 3], marks=SLOW) for n, name in enumerate(CELLS) if name not in NOT_TURNED),
    ],
)
def test_a_cell_turned_by_five_degrees_is_named(tmp_path, name, file):
    layout = small_board(name, (50, 26))
    cell = int(layout.values[:, 0].argmin())
    found = compared(save(tmp_path / file, board_copper(layout, SHEETS[name], {cell: lambda s: turned(s, 5)})), layout)
    assert_named(found, layout, "turned-cell", "turned by +5 deg", [cell])
    if "turn_deg" in layout.variable_names:
        assert found.values[cell] == pytest.approx(layout.values[cell] + [0, 5], abs=0.01)
    else:
        assert found.values is None


def pinwheel(size_mm):
    arm = box(size_mm / 2, 1, (size_mm / 4, 0)) | box(1, 2, (size_mm / 2 - 0.5, 1))
    return [shapely.union_all([turned(arm, turn) for turn in (0, 90, 180, 270)])]


PINWHEEL = {
    "kind": "custom",
    "size_range_mm": [7, 11],
    "parts": [
        {"shape": "rectangle", "x_mm": {"slope": 1}, "y_mm": 1},
        {"shape": "rectangle", "x_mm": 1, "y_mm": {"slope": 1}},
        *(
            {"shape": "rectangle", "x_mm": 1, "y_mm": 2, "at_mm": [{"slope": w / 2, "offset": -w / 2}, w]}
            for w in (1, -1)
        ),
        *(
            {"shape": "rectangle", "x_mm": 2, "y_mm": 1, "at_mm": [-w, {"slope": w / 2, "offset": -w / 2}]}
            for w in (1, -1)
        ),
    ],
}


@pytest.mark.parametrize("file", FORMATS)
@pytest.mark.parametrize("name", mostly_slow(("pinwheel", "split-rings"), ("pinwheel",)))
def test_a_mirrored_board_of_chiral_cells_is_named_with_no_mark_and_symmetric_values(tmp_path, name, file):
    """The pinwheel has the box and the centroid of its mirror image."""
    unmarked = {"fabrication": {"mark": False}}
    is_pinwheel = name == "pinwheel"
    layout = small_board(
        "kite" if is_pinwheel else name, (48, 48), **unmarked | ({"element": PINWHEEL} if is_pinwheel else {})
    )
    _, ring = np.unique(np.hypot(layout.x_mm, layout.y_mm).round(3), return_inverse=True)
    layout = replace(layout, values=layout.values[ring])
    sheets = board_copper(layout, SHEETS.get(name, pinwheel))
    assert not errors(compared(save(tmp_path / file, sheets), layout))
    found = compared(save(tmp_path / file, sheets, MIRROR), layout)
    (finding,) = errors(found)
    assert finding.code == "mirrored" and "left to right" in finding.message and found.values is None


@pytest.mark.parametrize("file", FORMATS)
def test_copper_in_an_empty_cell_and_a_missing_cell_are_named(tmp_path, file):
    whole = small_board("dipoles", (50, 26))
    holed = with_empty_cells(whole, [CELL])
    assert_named(
        compared(save(tmp_path / file, board_copper(whole, SHEETS["dipoles"])), holed),
        whole,
        "extra-copper",
        "leaves empty",
    )
    path = save(tmp_path / file, board_copper(holed, SHEETS["dipoles"]))
    assert not errors(compared(path, holed))
    found = compared(path, whole)
    assert_named(found, whole, "missing-cell", "missing")
    # The far field of a missing cell is that of one which the design leaves empty.
    missing, meant = (drawn_far_field(*pair)[0] for pair in ((whole, found.values), (holed, holed.values)))
    assert missing.gain_dbi(20, 30)[0] == pytest.approx(meant.gain_dbi(20, 30)[0], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "change", "code", "words"),
    [
        ("kite", lambda shape: affinity.scale(shape, -1, origin=(0, 0)), "mirrored-cell", "mirror image"),
        (
            "dipoles",
            lambda shape: shape - box(2, 12, (2.5, 0)) - box(12, 2, (0, 7)) if shape.bounds[2] == 3 else shape,
            "wrong-shape",
            "fewer pieces",
        ),
        ("ell", lambda shape: shape - box(0.3, 0.02, (0.4, shape.bounds[1])), "wrong-shape", "at any size"),
        ("slotted-patch", lambda shape: shape.envelope, "filled-hole", "filled"),
    ],
)
def test_other_faults_in_one_cell_are_named(tmp_path, name, change, code, words):
    layout = small_board(name)
    found = compared(save(tmp_path / "a.gds", board_copper(layout, SHEETS[name], {CELL: change})), layout)
    assert_named(found, layout, code, words)


@pytest.mark.parametrize(
    "name", mostly_slow(("kite", "turned", "honeycomb", "dipoles", "split-ring", "keyhole"), ("kite",))
)
def test_another_layout_is_measured_cell_by_cell_about_its_own_origin(tmp_path, name):
    layout = small_board(name, (50, 40))
    drawn = replace(layout, values=np.random.default_rng(1).permutation(layout.values))
    found = compared(save(tmp_path / "a.gds", board_copper(drawn, SHEETS[name]), origin=(31.7, -8)), layout)
    assert {finding.code for finding in errors(found)} <= {"resized-cell", "turned-cell"}
    assert "(31.7, -8)" in found.findings[0].message
    assert found.values == pytest.approx(drawn.values, abs=0.01)


POSES = [
    (((1, 0), (0, -1)), "top to bottom"),
    (((0, 1), (-1, 0)), "quarter turn, anticlockwise"),
    (((-1, 0), (0, -1)), "half turn"),
    (np.eye(2) / 25.4, "25.4 times too small"),
    (1.01 * np.eye(2), "1.01 times"),
]


@pytest.mark.parametrize(("matrix", "words"), POSES)
@pytest.mark.parametrize("name", mostly_slow(("kite", "dipoles", "slanted"), ("kite",)))
def test_any_pose_or_scale_is_found_on_any_lattice(tmp_path, name, matrix, words):
    lattice = {"pitch_mm": [14, 12], "lattice": "triangular"} if name == "kite" else {}
    layout = small_board(
        "kite" if name == "slanted" else name, lattice=lattice, **{"element": SLANTED} if name == "slanted" else {}
    )
    sheets = board_copper(layout, SHEETS.get(name, lambda size: [turned(box(size, 0.8), 27)]))
    found = errors(compared(save(tmp_path / "a.dxf", sheets, matrix, origin=(3.3, -7)), layout))
    assert [words in finding.message for finding in found] == [True]


def test_rings_that_are_drawn_in_pieces_are_the_same_copper(tmp_path):
    def pieces(side_mm):
        bars = [box(side, width, (0, (side - width) / 2)) for side, width in ((11.7, 0.3), (side_mm, 0.2))]
        return [shapely.GeometryCollection([box(2.5, 2.5), *(turned(bar, 90 * n) for bar in bars for n in range(4))])]

    layout = small_board("phoenix")
    drawn = with_values(layout, CELL, layout.values[CELL] - 0.1)
    found = compared(save(tmp_path / "a.gds", board_copper(drawn, pieces), origin=(40, 3)), layout)
    assert_named(found, replace(layout, x_mm=layout.x_mm + 40, y_mm=layout.y_mm + 3), "resized-cell", "-0.1 mm")


def test_cells_whose_boxes_chain_together_are_read_one_by_one(tmp_path):
    """And two that do overlap are still seen to."""
    layout = small_board("kite", (110, 100), element=SLANTED, fabrication={"mark": False})
    sheets = board_copper(layout, lambda size: [turned(box(size, 0.8), 27)])
    assert len(sheets[0]) > 64 and not errors(compared(save(tmp_path / "a.dxf", sheets), layout))
    sheets[0][CELL] = turned(sheets[0][CELL], -27, "center").buffer(2)
    sheets[0][CELL + 1] = turned(sheets[0][CELL + 1], -27, "center")
    assert "overlap" in codes(interpret(read_artwork(save(tmp_path / "a.dxf", sheets))).findings, "error")


def test_a_variable_that_only_moves_the_copper_is_measured(tmp_path):
    layout = small_board("kite", element=SLIDING)
    drawn = with_values(layout, CELL, layout.values[CELL] + 0.2)
    found = compared(save(tmp_path / "a.dxf", board_copper(drawn, lambda size: [box(8, 3, (size - 4, 0))])), layout)
    assert_named(found, layout, "resized-cell", "+0.2 mm")


def test_copper_that_a_turn_carries_round_its_cell_is_not_called_moved(tmp_path):
    patch = {"shape": "rectangle", "x_mm": {"slope": 0.5}, "y_mm": 1, "at_mm": [3, 2]}
    layout = small_board("kite", element={"parts": [patch], "variables": {"turn_deg": [0, 360]}})
    drawn = replace(layout, values=np.random.default_rng(0).permutation(layout.values))
    sheets = board_copper(drawn, lambda size, turn: [turned(box(size / 2, 1, (3, 2)), turn)])
    found = compared(save(tmp_path / "a.dxf", sheets), layout)
    assert {finding.code for finding in errors(found)} == {"resized-cell", "turned-cell"}
    assert found.values == pytest.approx(drawn.values, abs=0.01)


def test_a_fault_among_interleaved_cells_is_laid_at_the_right_one(tmp_path):
    """Each cell has a patch at its centre, and a dot that lies in the next cell."""
    dot = {"shape": "rectangle", "x_mm": 1, "y_mm": {"slope": 0.3}, "at_mm": [8, 4]}
    patch = {"shape": "rectangle", "x_mm": {"slope": 1}, "y_mm": 3}
    layout = small_board("kite", element={"parts": [patch, dot]})
    drawn = with_values(layout, CELL, layout.values[CELL] + 0.005)
    changed = {2: lambda shape: affinity.translate(shape, 0.03, -0.04)}
    sheets = board_copper(drawn, lambda size: [box(size, 3) | box(1, 0.3 * size, (8, 4))], changed)
    moved, resized = errors(compared(save(tmp_path / "a.dxf", sheets), layout))
    assert (moved.code, moved.measured, resized.code, resized.measured) == ("moved-cell", 0.05, "resized-cell", 0.005)
    assert np.allclose(moved.places_mm, [layout.x_mm[2] + 0.03, layout.y_mm[2] - 0.04])
    assert np.allclose(resized.places_mm, [layout.x_mm[CELL], layout.y_mm[CELL]])


@pytest.mark.parametrize("name", mostly_slow(("turned", "split-ring", "keyhole", "jerusalem-cross"), ("turned",)))
def test_a_file_rounded_to_a_tenth_of_a_mil_passes(tmp_path, name):
    layout = small_board(name, (50, 40))
    sheets = shapely.transform(board_copper(layout, SHEETS[name]), lambda xy: np.rint(xy / 0.00254) * 0.00254)
    assert not errors(compared(save(tmp_path / "a.dxf", sheets), layout))
