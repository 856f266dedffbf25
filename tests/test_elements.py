"""Custom, circular and stacked elements, from the design file to the artwork and back."""

import json
import zipfile
from dataclasses import replace

import ezdxf
import gdstk
import numpy as np
import pytest
import shapely

from ra_layout import Design, InputError, build
from ra_layout.artwork.layers import interpret
from ra_layout.checks.against_design import compare_artwork
from ra_layout.checks.rules import check_rules
from ra_layout.checks.tolerances import board_spreads, perturbed
from ra_layout.element.parts import polygon
from ra_layout.readers.artwork_files import read_artwork
from studies.references import layer
from tests.layouts import assert_refused, codes, random_layout
from tests.other_readers import gerbonara_read, klayout_read
from tests.test_artwork_files import WRITERS, assert_files_hold
from tests.test_solver import reflect

SMALL = {"shape": "rectangle", "size_mm": (48, 36)}
RING = {"shape": "ring", "outer_mm": {"slope": 1}, "width_mm": 0.4}
STAR = {"shape": "star", "arms": 4, "turn_deg": 45, "length_mm": {"slope": 0.6}, "width_mm": 0.5}
BOARD, AIR = layer(0.508, 3.55), layer(2, 1)


def custom(*parts, sizes_mm=(3, 5)):
    return {"kind": "custom", "size_range_mm": sizes_mm, "parts": parts}


def test_hex_rings_written_as_parts_gives_the_same_copper_and_curve():
    hexagons = [
        {"shape": "ring", "sides": 6, "inner_mm": {"slope": 1}, "width_mm": 0.3},
        {"shape": "ring", "sides": 6, "outer_mm": {"slope": 0.86}, "width_mm": 0.95},
    ]
    star = {"shape": "star", "arms": 6, "length_mm": {"slope": 0.516, "offset": -1.14 / 3**0.5}, "width_mm": 0.2}
    ours, theirs = Design(element=custom(*hexagons, star, sizes_mm=(2, 5.5))).cell, Design().cell
    for size in (2, 4.3):
        for a, b in zip(ours.parts(size), theirs.parts(size), strict=True):
            assert polygon(a).equals_exact(polygon(b), 1e-12)
    assert np.allclose(reflect(ours, 4.3, 9, 30, 20), reflect(theirs, 4.3, 9, 30, 20), atol=1e-6)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (
            [RING, {"shape": "disc", "radius_mm": 2.8}],
            ["changes its topology", "ring of element.parts[1] with the disc of element.parts[2]"],
        ),
        ([RING, RING | {"outer_mm": 4}], ["parts[1] passes through the ring of element.parts[2]"]),
        ([STAR, RING | {"outer_mm": {"slope": 1.3}}], ["at size 5 mm", "neighbour", "parts[2] is 13.000 mm"]),
        ([RING | {"width_mm": 3.5}], ["parts[1] has no width, no hole"]),
        ([RING | {"outer_mm": "__import__('os')"}], ["element.parts[1].outer_mm: must be a number, or { offset"]),
        ([RING | {"inner_mm": 1}], ["two of outer_mm, inner_mm and width_mm"]),
        ([RING | {"arms": 4}], ["element.parts[1].arms: a ring takes"]),
        ([{"shape": "rectangle", "x_mm": {"slope": 1}}], ["parts[1].y_mm: is missing"]),
        ([RING | {"outer_mm": 4}], ["no dimension has a slope"]),
        ([RING | {"sheet": 2}], ["none is on sheet 1", "[[cover]]"]),
        ([RING, RING | {"sheet": 3}], ["layers: ", "sheet 3"]),
    ],
)
def test_a_faulty_part_is_named(parts, words):
    with pytest.raises(InputError) as raised:
        Design(element=custom(*parts))
    assert all(word in str(raised.value) for word in words)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Sheet 1 does not change with the size, and sheet 2 mixes circles and straight edges."""
    element = custom({"shape": "disc", "radius_mm": 2}, RING | {"sheet": 2}, STAR | {"sheet": 2})
    layout, folder = random_layout(3, element=element, aperture=SMALL), tmp_path_factory.mktemp("sheets")
    for name, write in WRITERS.items():
        write(layout, folder / name)
    return layout, folder


def test_other_readers_find_every_sheet_and_circles_are_true_arcs(written):
    layout, folder = written
    assert_files_hold(layout, folder)
    for name in ("layout.dxf", "layout_em.dxf"):
        disc = ezdxf.readfile(folder / name).modelspace().query('*[layer=="COPPER"]').first
        arcs = [(arc.dxftype(), arc.dxf.radius) for arc in disc.virtual_entities()]
        assert arcs == [("ARC", pytest.approx(2, abs=1e-6))] * 4
    assert all(gerbonara_read(folder / "gerber.zip", "copper_top.gtl").objects[0].arc_centers)


@pytest.mark.parametrize("name", [*WRITERS, "by-ezdxf.dxf", "by-klayout.dxf"])
def test_every_sheet_reads_back_with_its_sizes(written, name):
    layout, folder = written
    if name == "by-ezdxf.dxf":  # loose arcs and lines, which only the general reader takes
        document = ezdxf.readfile(folder / "layout.dxf")
        for polyline in document.modelspace().query("LWPOLYLINE"):
            polyline.explode()
        document.saveas(folder / name)
    elif name == "by-klayout.dxf":
        klayout_read(folder / "layout.gds").write(str(folder / name))
    artwork = interpret(read_artwork(folder / name))
    comparison = compare_artwork(artwork, layout, 1e-3)
    assert not codes(
        [*artwork.findings, *comparison.findings, *check_rules(artwork, layout.design.fabrication)], "error"
    )
    assert comparison.values == pytest.approx(layout.values, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda shapes: [], "sheets"),
        (lambda shapes: [shape.translate(0.05, 0) for shape in shapes], "misregistered"),
        (lambda shapes: [shape.mirror((0, 1)) for shape in shapes], "mirrored"),
        (lambda shapes: gdstk.boolean(shapes, gdstk.rectangle((5.9, 7), (6.1, 12)), "not", 1e-6, 12), "wrong-shape"),
        (lambda shapes: gdstk.offset(shapes, -0.15, precision=1e-6, use_union=True, layer=12), "trace-width"),
    ],
)
def test_a_fault_on_the_lower_sheet_alone_is_found(written, tmp_path, change, code):
    layout, folder = written
    shapes, library = gdstk.read_gds(folder / "layout.gds").top_level()[0].get_polygons(), gdstk.Library(unit=1e-3)
    lower = change([shape for shape in shapes if shape.layer == 12])
    library.new_cell("TOP").add(*(shape for shape in shapes if shape.layer != 12), *lower)
    library.write_gds(tmp_path / "changed.gds", max_points=8000)
    artwork = interpret(read_artwork(tmp_path / "changed.gds"))
    assert code in codes(
        [*compare_artwork(artwork, layout).findings, *check_rules(artwork, Design().fabrication)], "error"
    )


@pytest.mark.parametrize(
    ("layers", "lower_sheet", "functions", "words"),
    [
        ([BOARD, BOARD], 2, [["L1,Top", "L2,Inr", "L3,Bot"]], ["Bonding: layers 1 and 2", "sheet 2, inside board 1"]),
        ([BOARD, AIR], 2, [["L1,Top", "L2,Bot"]], ["sheet 2, on the bottom of board 1", "ground_plate.dxf"]),
        ([BOARD, AIR, BOARD], 3, [["L1,Top"], ["L1,Top", "L2,Bot"]], ["board2/copper_sheet3.gbr", "Hold the gap"]),
    ],
)
def test_the_package_says_how_the_sheets_are_stacked(tmp_path, layers, lower_sheet, functions, words):
    element, mask = {"kind": "stacked-patches", "lower_sheet": lower_sheet}, layer(0.02, 3.8)
    layout = random_layout(element=element, layers=layers, cover=[mask], aperture=SMALL)
    WRITERS["gerber.zip"](layout, tmp_path / "g.zip")
    with zipfile.ZipFile(tmp_path / "g.zip") as archive:
        notes = archive.read("notes.txt").decode()
        jobs = [json.loads(archive.read(name)) for name in archive.namelist() if name.endswith("gbrjob")]
    for job, copper in zip(jobs, functions, strict=True):
        listed = [file["FileFunction"] for file in job["FilesAttributes"]]
        assert [function[7:] for function in listed if function.startswith("Copper")] == copper
        assert [entry["Type"] for entry in job["MaterialStackup"]].count("Copper") == len(copper)
        assert ("Soldermask,Top" in listed) == (job is jobs[0])
    assert all(word in notes for word in [*words, "Registration: pin", "not mirrored", "Solder mask over"])
    assert "No solder mask" not in notes and len(layout.board.holes_mm) == 4
    assert not codes(compare_artwork(interpret(read_artwork(tmp_path / "g.zip")), layout).findings, "error")


def test_tolerances_reach_every_sheet_s_laminate_and_gap_and_the_cover():
    layers = [BOARD, AIR, layer(1.016, 3), AIR]
    design = Design(element={"kind": "stacked-patches", "lower_sheet": 3}, layers=layers, cover=[layer(0.02, 3.8)])
    cell = design.cell
    for cause, (limit, _) in board_spreads(design).items():
        cell = perturbed(cell, cause, limit)
    assert [one.thickness_mm for one in cell.stack] == pytest.approx([0.03, 0.542, 2.1, 1.084, 2.1])
    assert [one.permittivity for one in cell.stack] == pytest.approx([3.85, 3.6, 1, 3.05, 1])
    assert cell.parts(5)[1] == replace(design.cell.parts(5)[1], x_mm=5.025, y_mm=5.025)


def test_the_board_has_room_for_a_part_that_shrinks_as_the_size_grows():
    layout = random_layout(element=custom({"shape": "disc", "radius_mm": {"offset": 8.5, "slope": -1}}))
    edge = shapely.Polygon(layout.board.outline_mm).exterior
    assert shapely.distance(shapely.points(layout.x_mm, layout.y_mm), edge).min() >= 5.5 + 0.5


def test_more_circles_than_can_be_read_back_are_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="the limit for this element is"):
        build(Design(element={"kind": "double-ring"}, aperture={"diameter_mm": 3000}), tmp_path)


def test_a_curve_of_a_covered_custom_cell_is_for_that_cell_alone(run, tmp_path):
    design = """
        [element]
        kind = "custom"
        size_range_mm = [3, 5]
        [[element.parts]]
        shape = "Disc"
        radius_mm = { slope = 1 }
        [[cover]]
        thickness_mm = 0.5
        permittivity = 3
    """
    (tmp_path / "d.toml").write_text(design)
    assert run("cell", "d.toml", "-o", "c.csv", "--sizes", "3,5", "--frequencies", "9", "--accuracy", "draft")[0] == 0
    assert "cover's top face" in (tmp_path / "c.csv").read_text()
    (tmp_path / "d.toml").write_text(design.replace("[element]", '[element]\ncurve = "c.csv"').replace("0.5", "0.6"))
    assert_refused(run("build", "d.toml"), "another cover")
