"""The artwork of any cell, read by other people's programs and laid against geometry that is built apart."""

import re
import zipfile

import ezdxf
import numpy as np
import pytest
import shapely

from ra_layout.artwork.layers import interpret
from ra_layout.checks.rules import check_rules
from ra_layout.layout.room import corner_room
from ra_layout.layout.spacers import with_spacers
from ra_layout.layout.tiles import with_tiles
from ra_layout.pipeline.writing.reading_back import read_back
from ra_layout.readers.artwork_files import read_artwork
from ra_layout.writers.drawings.dxf import write_dxf, write_em_dxf
from ra_layout.writers.drawings.gds import write_gds
from ra_layout.writers.fabrication.gerber import write_gerber
from ra_layout.writers.fabrication.notes import fabrication_notes
from ra_layout.writers.fabrication.tiles import write_tiles
from tests.any_boards import SHEETS, board_copper, box, small_board, with_empty_cells
from tests.any_cells import CELLS, tables_of
from tests.layouts import codes, random_layout
from tests.other_readers import assert_same_area, gerbonara_area, gerbonara_read, klayout_area

WRITERS = {"layout.dxf": write_dxf, "layout_em.dxf": write_em_dxf, "layout.gds": write_gds, "gerber.zip": write_gerber}
SLOW = pytest.mark.slow


def mostly_slow(names, quick):
    return [name if name in quick else pytest.param(name, marks=SLOW) for name in names]


@pytest.mark.parametrize("name", mostly_slow(CELLS, ("ell", "split-ring")))
def test_every_file_draws_the_cells_and_reads_back(tmp_path, name):
    layout = with_empty_cells(small_board(name, (30, 26)), [1])
    for file, write in WRITERS.items():
        write(layout, tmp_path / file)
        assert not list(read_back(layout, tmp_path / file, with_rules=False))
    members = [one for one in zipfile.ZipFile(tmp_path / "gerber.zip").namelist() if re.search("_top|_sheet2", one)]
    layers = [("COPPER", "1/0"), ("COPPER2", "12/0")]
    for shapes, names, member in zip(board_copper(layout, SHEETS[name]), layers, members, strict=False):
        meant = shapely.union_all(shapes)
        for file in ("layout.dxf", "layout_em.dxf", "layout.gds"):
            assert_same_area(klayout_area(tmp_path / file, *names), meant)
        assert_same_area(gerbonara_area(tmp_path / "gerber.zip", member), meant)


def test_turned_arcs_off_the_cells_centre_stay_true_arcs(tmp_path):
    layout = small_board(
        "keyhole", (13, 13), element={"variables": {"size_mm": [2.5, 4], "tilt_deg": 9, "turn_deg": 90}}
    )
    cells = layout.x_mm + 1j * layout.y_mm
    discs = np.column_stack([cells + 1j * (-0.8 + 0.5j), layout.values[:, 0]])
    circles = np.vstack([discs, *(np.column_stack([cells, np.full(cells.size, radius)]) for radius in (5.1, 5.6))])
    found = {}
    for file, write in WRITERS.items():
        write(layout, tmp_path / file)
    for file in ("layout.dxf", "layout_em.dxf"):
        polylines = ezdxf.readfile(tmp_path / file).modelspace().query('*[layer=="COPPER"]')
        arcs = [one.dxf for polyline in polylines for one in polyline.virtual_entities() if one.dxftype() == "ARC"]
        found[file] = [(complex(*arc.center.vec2), arc.radius) for arc in arcs]
    regions = gerbonara_read(tmp_path / "gerber.zip", "copper_top.gtl").objects
    segments = [segment for region in regions for segment in next(region.to_primitives()).segments]
    arcs = [(complex(*start), complex(*centre)) for start, _, (way, centre) in segments if way is not None]
    found["gerber"] = [(centre, abs(start - centre)) for start, centre in arcs]
    for drawn in found.values():
        is_same = np.abs(np.array(drawn)[:, None] - circles).max(axis=2) < 2e-5
        assert is_same.any(axis=0).all() and is_same.any(axis=1).all()


SLIDING = {"parts": [{"shape": "rectangle", "x_mm": 8, "y_mm": 3, "at_mm": [{"slope": 1, "offset": -4}, 0]}]}


def test_the_notes_give_the_gap_between_unlike_neighbours():
    """In an array of like cells these patches are always 4 mm apart."""
    layout = small_board("kite", (24, 13), element=SLIDING)
    layout.values[:, 0] = [5.5, 2.75, 3, 5]
    assert "Narrowest trace 3.000 mm, narrowest gap 1.250 mm" in fabrication_notes(layout)


OFF_CENTRE = {
    "kind": "custom",
    "size_range_mm": [3, 9],
    "parts": [{"shape": "rectangle", "x_mm": {"slope": 1}, "y_mm": 5, "at_mm": [4, -5]}],
}
SLANTED = {
    "kind": "custom",
    "size_range_mm": [19, 22],
    "parts": [{"shape": "rectangle", "x_mm": {"slope": 1}, "y_mm": 0.8, "turn_deg": 27}],
}
TILED = {
    "triangular": (tables_of("triangular", element={"variables": {"size_x_mm": [4, 14], "size_y_mm": [4, 11]}}), None),
    "honeycomb": (tables_of("honeycomb", element={"size_range_mm": [5, 5.95]}), None),
    "off-centre": ({"element": OFF_CENTRE}, lambda size: [box(size, 5, (4, -5))]),
    "ell": (tables_of("ell"), None),
}


def tiled(tables, diameter_mm, panel_mm, seed=0):
    aperture = tables.get("aperture", {}) | {"diameter_mm": diameter_mm}
    fabrication = {"panel_mm": panel_mm, "max_sag_mm": 0.002, "hole_diameter_mm": 1, "hole_clearance_mm": 0.3}
    return random_layout(seed, **tables | {"aperture": aperture, "fabrication": fabrication})


@pytest.mark.parametrize("name", mostly_slow(TILED, ("triangular", "off-centre")))
@pytest.mark.parametrize("seed", mostly_slow(range(2), [0]))
def test_tiles_fit_the_panel_and_their_seams_and_holes_keep_clear_of_the_copper(name, seed):
    (tables, sheets_of), random = TILED[name], np.random.default_rng(seed)
    panel_mm = random.integers(60, 100, 2).tolist()
    layout = tiled(tables, int(random.integers(110, 170)), panel_mm, seed)
    layout = with_spacers(with_tiles(with_empty_cells(layout, [7, 20])))
    (copper,) = np.array(board_copper(layout, sheets_of or SHEETS[name]))
    outlines = [shapely.Polygon(tile.outline_mm) for tile in layout.tiles]
    assert sorted(np.concatenate([tile.cells for tile in layout.tiles])) == list(range(layout.x_mm.size))
    whole = shapely.union_all(outlines, grid_size=1e-5)
    assert not whole.interiors and whole.area == pytest.approx(shapely.area(outlines).sum(), abs=0.01)
    for tile, outline in zip(layout.tiles, outlines, strict=True):
        assert (np.sort(np.ptp(tile.outline_mm, axis=0)) < sorted(panel_mm)).all()
        assert shapely.contains(outline.buffer(-0.499), copper[tile.cells]).all()
    drills = np.vstack([layout.board.drills_mm, *(tile.pins_mm for tile in layout.tiles)])
    assert len(drills) > 4 + 2 * len(outlines) and all(len(tile.pins_mm) for tile in layout.tiles)
    assert (shapely.distance(shapely.points(drills[:, :2]), shapely.union_all(copper)) >= drills[:, 2] / 2 + 0.3).all()


@pytest.mark.parametrize("name", mostly_slow(("triangular", "honeycomb"), ()))
def test_tiles_that_follow_the_cells_read_back_whole_and_one_may_be_bare(tmp_path, name):
    layout = tiled(TILED[name][0], 100, (70, 70))
    layout = with_tiles(with_empty_cells(layout, with_tiles(layout).tiles[-1].cells))
    write_tiles(layout, tmp_path / "tiles.zip")
    assert not list(read_back(layout, tmp_path / "tiles.zip", with_rules=False))
    zipfile.ZipFile(tmp_path / "tiles.zip").extractall(tmp_path)
    paths = [tmp_path / f"tile_{tile.name}.zip" for tile in layout.tiles if tile.cells.size]
    assert 1 < len(paths) < len(layout.tiles)
    meant = shapely.union_all(board_copper(layout, SHEETS[name]))
    assert_same_area(shapely.union_all([gerbonara_area(path) for path in paths]), meant)
    for path in paths:
        assert not codes(check_rules(interpret(read_artwork(path)), layout.design.fabrication), "error")
        assert b"follows the cells" in zipfile.ZipFile(path).read("notes.txt")


@pytest.mark.parametrize("lattice", ["square", "triangular"])
def test_the_room_at_each_corner_is_its_distance_from_the_copper(lattice):
    rules = {"mark": False, "holes": 0, "hole_clearance_mm": 0}
    layout = small_board("kite", lattice={"pitch_mm": [11, 9], "lattice": lattice}, fabrication=rules)
    layout = with_empty_cells(layout, [8])
    room = corner_room(layout)
    clear_mm = shapely.distance(shapely.points(room[:, :2]), shapely.union_all(board_copper(layout, SHEETS["kite"])))
    assert len(room) > layout.x_mm.size and room[:, 2] / 2 == pytest.approx(np.minimum(clear_mm, 9) - 0.005, abs=1e-3)


def test_copper_that_no_seam_can_pass_is_not_cut():
    layout = with_tiles(tiled({"element": SLANTED}, 120, (80, 80)))
    assert not layout.tiles and "a seam would cut it" in layout.findings[0].message
