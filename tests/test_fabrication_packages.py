"""A whole fabrication package against its design: ground, stack, each board's own zip, and a build that failed."""

import io
import json
import warnings
import zipfile
from dataclasses import fields

import ezdxf
import gdstk
import numpy as np
import pytest
import shapely
from gerbonara import LayerStack
from pygerber.gerber.api import GerberJobFile

from ra_layout import Design, build, check_artwork
from ra_layout.artwork.layers import interpret
from ra_layout.checks.against_design import compare_artwork
from ra_layout.checks.package import with_buried_sheets
from ra_layout.layout.coupons import coupon_panel
from ra_layout.layout.model import Site
from ra_layout.layout.simulator import choose_guide
from ra_layout.layout.tiles import with_tiles
from ra_layout.pipeline.writing import outputs
from ra_layout.pipeline.writing.formats import file_names
from ra_layout.pipeline.writing.reading_back import read_back
from ra_layout.readers.artwork_files import read_artwork
from ra_layout.writers.fabrication.coupons import write_panel
from ra_layout.writers.fabrication.gerber import write_board, write_gerber
from ra_layout.writers.fabrication.tiles import write_tiles
from tests.layouts import codes, copper_polygons, random_layout
from tests.other_readers import assert_same_area, klayout_area
from tests.test_users_boards import at, box, gerber, line, region

BOARD = {"laminate": "RO4003C", "thickness_mm": 1.524}
AIR = {"thickness_mm": 2, "permittivity": 1}
SMALL = {"aperture": {"diameter_mm": 60}}
TOP, GROUND, JOB = "copper_top.gtl", "copper_bottom.gbl", "board.gbrjob"
SOLID = region(box(-50, -50, 50, 50))
NEGATIVE = "%TF.FilePolarity,Negative*%"


def stacked(layers, lower_sheet, **tables):
    element = {"kind": "stacked-patches", "lower_sheet": lower_sheet}
    return random_layout(element=element, layers=layers, **SMALL | tables)


def members(layout):
    write_gerber(layout, stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def findings(path, layout):
    artwork = interpret(with_buried_sheets(read_artwork(path), layout.design.cell))
    return [*artwork.findings, *compare_artwork(artwork, layout).findings]


def judged(folder, layout, files):
    with zipfile.ZipFile(folder / "a.zip", "w") as archive:
        for name, text in files.items():
            if text is not None:
                archive.writestr(name, text)
    return findings(folder / "a.zip", layout)


@pytest.fixture(scope="module")
def grounded():
    return random_layout(element={"kind": "square-patch"}, layers=[BOARD], fabrication={"holes": 4}, **SMALL)


FAULTS = {
    "negative top": (lambda f: {TOP: f[TOP].replace("Positive", "Negative")}, "polarity"),
    "negative by the job": (lambda f: {JOB: f[JOB].replace("Positive", "Negative", 1)}, "polarity"),
    "negative ground": (lambda f: {GROUND: f[GROUND].replace("Positive", "Negative")}, "ground"),
    "no ground": (lambda f: {GROUND: None}, "ground"),
    "empty": (lambda f: {GROUND: gerber()}, "ground"),
    "a speck": (lambda f: {GROUND: gerber(region(box(0, 0, 1, 1)))}, "ground"),
    "half": (lambda f: {GROUND: gerber(region(box(0, -50, 50, 50)))}, "ground"),
    "the patches": (lambda f: {GROUND: f[TOP].replace("L1,Top", "L2,Bot")}, "ground"),
    "the patches' very file": (lambda f: {GROUND: f[TOP]}, "ground"),
    "a rim": (lambda f: {GROUND: gerber(line(*box(-25, -25, 25, 25)))}, "ground"),
    "a hole": (lambda f: {GROUND: gerber(SOLID, "%LPC*%", region(box(3, 3, 3.5, 3.5)))}, "ground"),
    "a slit": (lambda f: {GROUND: gerber(SOLID, "%LPC*%", line((-9, 1), (9, 1)))}, "ground"),
    "cleared again": (lambda f: {GROUND: f[GROUND].replace("%LPD", "%LPC")}, "ground"),
    "two grounds": (lambda f: {"b-B_Cu.gbr": gerber(SOLID)}, "ground"),
    "inside": (lambda f: {GROUND: None, "b.g1": gerber(SOLID)}, "ground"),
    "as a mask": (lambda f: {GROUND: None, "b.gbs": f[GROUND]}, "file-function"),
    "swapped names": (lambda f: {TOP: f[GROUND], GROUND: f[TOP]}, "file-function"),
    "a plane between": (lambda f: {"b.g1": gerber(SOLID)}, "sheets"),
    "a negative plane between": (lambda f: {"b.gp1": NEGATIVE + gerber()}, "polarity"),
    "a slot": (lambda f: {"b.drl": "M48\nMETRIC\nT1C0.2\n%\nT1\nX0.0Y-5.0G85X0.0Y5.0\nM30\n"}, "holes"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_package_that_would_make_another_antenna_fails(tmp_path, grounded, fault):
    files, (change, code) = members(grounded), FAULTS[fault]
    assert code in codes(judged(tmp_path, grounded, files | change(files)), "error")


def test_the_ground_s_fault_is_measured_and_placed(tmp_path, grounded):
    files = members(grounded) | {GROUND: gerber(SOLID, "%LPC*%", region(box(3, -7, 5, -4)))}
    (finding,) = (one for one in judged(tmp_path, grounded, files) if one.severity != "note")
    assert finding.measured == pytest.approx(6) and np.allclose(finding.places_mm, [(4, -5.5)])


STROKES = "%ADD11C,1*%D11*" + "".join(line((-50, y), (50, y)) for y in np.arange(-50, 50, 0.9))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {GROUND: gerber(SOLID)},
        {GROUND: gerber(STROKES)},
        {GROUND: NEGATIVE + gerber()},
        {GROUND: None, "bottom.gbr": gerber(SOLID)},
        {"b.gts": gerber(SOLID), "b.gto": gerber(line((-45, 45), (-44, 45)))},
    ],
    ids=["ours", "to the edge", "of strokes", "negative", "renamed", "open mask"],
)
def test_a_solid_ground_passes_however_it_is_drawn(tmp_path, grounded, changes):
    assert {finding.severity for finding in judged(tmp_path, grounded, members(grounded) | changes)} <= {"note"}


@pytest.mark.parametrize(
    ("general", "ply", "words"),
    [
        ({"BoardThickness": 0.8}, {}, "0.8 mm thick"),
        ({"LayerNumber": 4}, {}, "4 layers"),
        ({"Finish": "ENIG"}, {}, "nickel"),
        ({}, {"Thickness": 0.8}, "0.8 mm thick, not 1.524"),
        ({}, {"Material": "FR4"}, "FR4, not RO4003C"),
        ({}, {"Material": "Megtron 6"}, "Megtron 6"),
        ({}, {"DielectricConstant": "4.5"}, "permittivity of 4.5"),
        ({}, {"LossTangent": 0.02}, "loss tangent of 0.02"),
        ({"BoardThickness": 1.6}, {"Material": "Rogers 4003", "DielectricConstant": 3.38}, None),
    ],
)
def test_a_job_file_that_orders_another_board_is_warned_of(tmp_path, grounded, general, ply, words):
    files = members(grounded)
    job = json.loads(files[JOB])
    job["GeneralSpecs"] |= general
    job["MaterialStackup"][1] |= ply
    found = [one for one in judged(tmp_path, grounded, files | {JOB: json.dumps(job)}) if one.severity != "note"]
    assert [(one.severity, one.code, words in one.message) for one in found] == [("warning", "stackup", True)] * bool(
        words
    )


@pytest.mark.parametrize("extra", [{"b.gts": gerber()}, {"b.gto": gerber(at(6, 6, 3))}])
def test_mask_or_ink_over_the_elements_is_warned_of(tmp_path, grounded, extra):
    assert codes(judged(tmp_path, grounded, members(grounded) | extra), "warning") == {"stackup"}


def test_each_board_of_a_stack_must_have_its_own_parts(tmp_path):
    layout = stacked([BOARD, AIR, BOARD], 3)
    files = members(layout)
    moved = {"board2/" + GROUND: None, "board1/" + GROUND: files["board2/" + GROUND]}
    assert codes(judged(tmp_path, layout, files | moved), "error") == {"ground"}
    for change in ({"board2/holes_npth.drl": None}, {"board2/outline.gko": gerber(line(*box(-70, -70, 70, 70)))}):
        assert "boards" in codes(judged(tmp_path, layout, files | change), "error")
    upper = {name: text for name, text in files.items() if not name.startswith("board2")}
    assert {"sheets", "ground"} <= codes(judged(tmp_path, layout, upper), "error")


def gerbonara_copper(path):
    """Each face's copper, as gerbonara makes out the whole zip by itself."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stack = LayerStack.open(path)
    assert stack.outline.objects and sum(len(layer.objects) for layer in stack.drill_layers) >= 4
    return {
        side.rstrip("_0123456789"): [shapely.Polygon(one.outline) for one in layer.objects if hasattr(one, "outline")]
        for (side, use), layer in stack.graphic_layers.items()
        if use == "copper"
    }


@pytest.mark.parametrize(
    ("layers", "lower_sheet", "faces"),
    [
        ([BOARD, AIR, BOARD], 3, [{"top": 1}, {"top": 3, "bottom": None}]),
        ([BOARD, AIR, BOARD, AIR], 4, [{"top": 1}, {"bottom": 4}]),
        ([BOARD, AIR], 2, [{"top": 1, "bottom": 2}]),
        ([BOARD, BOARD], 2, [{"top": 1, "inner": 2, "bottom": None}]),
    ],
)
def test_gerbonara_reads_each_board_s_zip_whole_and_it_passes_alone(tmp_path, layers, lower_sheet, faces):
    layout = stacked(layers, lower_sheet)
    whole, *names, _ = outputs.files_of(layout, file_names(["gerber"]))
    write_gerber(layout, tmp_path / whole)
    for number, (name, sheets) in enumerate(zip(names, faces, strict=True), 1):
        write_board(layout, number, tmp_path / whole, path := tmp_path / name)
        copper = gerbonara_copper(path)
        assert copper.keys() == sheets.keys()
        for side, sheet in sheets.items():
            area = shapely.union_all(copper[side])
            if sheet:
                assert_same_area(area, shapely.union_all(copper_polygons(layout, sheet)))
            else:
                assert area.contains(shapely.union_all(copper_polygons(layout)))
        with zipfile.ZipFile(path) as archive:
            job = GerberJobFile.from_file(archive.extract(JOB, tmp_path))
            assert {file.path for file in job.files_attributes} < set(archive.namelist())
            assert "copper_sheet" not in archive.read("notes.txt").decode()
        assert {finding.severity for finding in findings(path, layout)} <= {"note"}
        assert "resized-cell" in codes(findings(path, stacked(layers, lower_sheet, seed=1)), "error")


def test_tiles_of_two_boards_have_a_zip_each_and_every_tile_s_ground_is_checked(tmp_path):
    layout = with_tiles(
        stacked([BOARD, AIR, BOARD], 3, aperture={"diameter_mm": 96}, fabrication={"panel_mm": (150, 90)})
    )
    write_tiles(layout, tmp_path / "tiles.zip")
    assert not list(read_back(layout, tmp_path / "tiles.zip", with_rules=False))
    with zipfile.ZipFile(tmp_path / "tiles.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    name = f"tile_{layout.tiles[-1].name}"
    assert {TOP, GROUND} < set(zipfile.ZipFile(io.BytesIO(files[f"{name}_board2.zip"])).namelist())
    with zipfile.ZipFile(io.BytesIO(files[f"{name}.zip"])) as tile:
        own = {member: tile.read(member) for member in tile.namelist()}
    judged(tmp_path, layout, own | {"board2/" + GROUND: gerber(region(box(0, 0, 1, 1)))})
    assert codes(judged(tmp_path, layout, files | {f"{name}.zip": (tmp_path / "a.zip").read_bytes()}), "error") == {
        "ground"
    }


@pytest.mark.parametrize("sizes_mm", [[8.0], [6.0, 8.0, 11.0]])
def test_a_panel_reads_back_only_with_its_coupons_cuts_on_the_outline(tmp_path, grounded, sizes_mm):
    panel = coupon_panel(
        Site(**{field.name: getattr(grounded, field.name) for field in fields(Site)}),
        choose_guide(grounded.design, (8.5, 9.5)),
        np.array(sizes_mm),
    )
    write_panel(panel, tmp_path / "c.zip", [])
    assert not list(read_back(panel, tmp_path / "c.zip", with_rules=True))
    judged(tmp_path, panel, members(panel) | {"outline.gko": gerber(line(*panel.board.outline_mm[[0, 1, 2, 3, 0]]))})
    (finding,) = read_back(panel, tmp_path / "a.zip", with_rules=False)
    assert "lacks the cut round a coupon" in finding.message


def test_the_files_of_a_build_that_fails_say_so_until_it_passes(tmp_path):
    def built(**checks):
        pattern, rules = {"method": "single", "beams_deg": [(25, 40)]}, {"min_trace_mm": 0.25, "panel_mm": (150, 90)}
        design = Design(aperture={"diameter_mm": 120}, pattern=pattern, fabrication=rules, checks=checks)
        return build(design, tmp_path, formats=["gerber", "dxf", "gds"])

    failed = built()
    assert codes(failed.findings, "error") == {"trace-width"}
    tile = zipfile.ZipFile(tmp_path / "tiles.zip").read(f"tile_{failed.layout.tiles[0].name}.zip")
    for package in map(zipfile.ZipFile, (tmp_path / "gerber.zip", io.BytesIO(tile))):
        notes = package.read("notes.txt").decode()
        assert package.namelist()[0] == "FAILED_DO_NOT_FABRICATE.txt"
        assert "DO NOT FABRICATE" in notes.splitlines()[0] and "Trace width 0.2 mm" in notes
    document = ezdxf.readfile(tmp_path / "layout.dxf")
    assert "FAILED" in document.modelspace().query("TEXT").first.dxf.text and not document.audit().has_errors
    assert "FAILED" in gdstk.read_gds(tmp_path / "layout.gds").top_level()[0].labels[0].text
    for name, layer in (("layout.dxf", "COPPER"), ("layout.gds", "1/0")):
        assert_same_area(klayout_area(tmp_path / name, layer), shapely.union_all(copper_polygons(failed.layout)))
    names = ("gerber.zip", "tiles.zip", "layout.dxf", "layout.gds")
    assert all(codes(check_artwork(tmp_path / name).findings, "warning") == {"failed-build"} for name in names)
    assert built(waive="trace-width").passed
    assert not any(b"FAILED" in (tmp_path / name).read_bytes() for name in names)
