"""`check` on Gerber files and packages as other people's tools write them."""

import zipfile

import ezdxf
import numpy as np
import pytest
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ra_layout.artwork.joining import components
from ra_layout.artwork.layers import interpret
from ra_layout.checks.rules import check_rules
from ra_layout.design import Fabrication
from ra_layout.readers.artwork_files import read_artwork


def gerber(*parts):
    return "%FSLAX44Y44*%\n%MOMM*%\n%ADD10C,0.05*%\nD10*\n" + "".join(parts) + "M02*\n"


def at(x, y, code):
    return f"X{round(x * 1e4)}Y{round(y * 1e4)}D0{code}*\n"


def line(*points, prefix=""):
    return "".join(prefix + at(*point, 1 if i else 2) for i, point in enumerate(points))


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]


def region(points, prefix=""):
    return f"G36*\n{line(*points, prefix=prefix)}G37*\n"


def checked(folder, content):
    path = folder / "board"
    if isinstance(content, dict):
        with zipfile.ZipFile(path, "w") as package:
            for name, text in content.items():
                package.writestr(name, text)
    elif content:
        path.write_text(content)
    artwork = interpret(read_artwork(path))
    findings = [*artwork.findings, *check_rules(artwork, Fabrication())]
    return artwork, {f.code: f for f in findings if f.severity != "note"}, " ".join(f.message for f in findings)


@pytest.mark.parametrize("prefix", ["", "G01"])
def test_a_region_that_is_not_closed_is_closed_with_a_warning(tmp_path, prefix):
    artwork, found, _ = checked(
        tmp_path, gerber(*(region(box(x, 0, x + a, a)[:4], prefix) for x, a in ((0, 3), (9, 5))))
    )
    assert sorted(shapely.area(artwork.copper.motifs)) == pytest.approx([9, 25])
    assert [(f.code, f.severity, f.count) for f in found.values()] == [("unclosed-region", "warning", 2)]


@pytest.mark.parametrize("offset", np.linspace(0, 0.55, 12))
def test_the_notch_between_a_disc_and_its_stub_is_no_gap(tmp_path, offset):
    text = gerber("%ADD11C,1.6*%\n%ADD12C,0.3*%\nD11*\n", at(0, 0, 3), "D12*\n", line((offset, 0), (offset, -3)))
    assert not checked(tmp_path, text)[1]


def test_two_discs_on_one_stem_still_have_their_gap(tmp_path):
    discs = "%ADD11C,1.6*%\n%ADD12C,0.3*%\nD11*\n" + at(0, 0, 3) + at(1.7, 0, 3)
    found = checked(tmp_path, gerber(discs, "D12*\n", line((0, 0), (0, -1.2), (1.7, -1.2), (1.7, 0))))[1]
    assert found["gap"].measured == pytest.approx(0.1, abs=1e-3)


COPPER = gerber(region(box(0.2, 2, 7, 8)), region(box(14, 2, 20, 8)))
EDGE = line(*box(0, 0, 22, 10))
FRAME = line(*box(-30, -30, 60, 40)) + line((0, -5), (22, -5))


@pytest.mark.parametrize(
    "files",
    [
        {"b.GM": gerber(EDGE)},
        {"Kontur.gbr": gerber(region(box(0, 0, 22, 10)))},
        {"robot_mask_cut.gbr": gerber(EDGE)},
        {"b.GM13": gerber(FRAME, EDGE)},
        {"b.GKO": gerber(line(*box(-9, -9, 40, 20))), "b.GM1": gerber(EDGE)},
        {"b.GM1": gerber(line((0, -5), (22, -5))), "b.GM2": gerber(EDGE)},
        {"b-Edge_Cuts.gbr": gerber(EDGE, line((11, -2), (11, 12)))},
        {
            "b.GKO": gerber(
                line((0, 0), (11, 0), (22, 0), (22, 10), (11, 10), (0, 10), (0, 0)), line((11, 0), (11, 10), (11, 12))
            )
        },
    ],
    ids=["GM", "a region", "a misleading name", "in a frame", "keep-out", "dimensions", "scored", "scored at corners"],
)
def test_the_outline_is_found_by_its_content(tmp_path, files):
    artwork, found, said = checked(tmp_path, {"profile-F_Cu.gbr": COPPER} | files)
    assert artwork.outline.area == pytest.approx(220)
    assert [(f.code, f.measured) for f in found.values() if f.severity == "error"] == [("edge-clearance", 0.2)]
    assert ("stray-line" in found) == any("Y120000" in text or FRAME in text for text in files.values())
    assert all(name in said for name in files if not name.endswith(("GKO", "GM1", "Cuts.gbr")))


def test_linked_things_are_labelled_as_scipy_labels_them():
    first, second = np.random.default_rng(1).integers(0, 3000, (2, 1700))
    theirs = connected_components(coo_array((np.ones(1700), (first, second)), (3000, 3000)), directed=False)[1]
    assert np.array_equal(components(3000, first, second), theirs)


def test_an_outline_with_a_gap_still_fails_and_a_slot_counts_as_an_edge(tmp_path):
    slot = line(*box(7.3, 3, 9, 7))
    assert (
        "open-outline" in checked(tmp_path, {"b.GTL": COPPER, "b.GKO": gerber(line(*box(-1, 0, 22, 10)[:4]), slot)})[1]
    )
    found = checked(tmp_path, {"b.GTL": COPPER, "b.GKO": gerber(line(*box(-1, 0, 22, 10)), slot)})[1]
    assert found["edge-clearance"].measured == pytest.approx(0.3)


def test_every_file_and_layer_that_is_not_used_is_listed(tmp_path):
    spare = {
        "b.GBL": COPPER,
        "b.GTS": COPPER,
        "b.G1": COPPER,
        "empty.GM7": gerber(),
        "read me.pdf": "%PDF",
        "b.xln": "T1",
    }
    said = checked(tmp_path, {"b.GTL": COPPER, "b.GKO": gerber(EDGE)} | spare)[2]
    assert all(f"'{name}'" in said for name in spare) and "b.GTL" not in said
    document = ezdxf.new(units=4)
    for layer, loop in (("COPPER", box(0, 0, 9, 2)), ("OUTLINE", box(-9, -9, 8, 9)), ("Vias", box(1, 1, 2, 2))):
        document.modelspace().add_lwpolyline(loop[:4], close=True, dxfattribs={"layer": layer})
    document.saveas(tmp_path / "board")
    _, found, said = checked(tmp_path, None)
    assert "'Vias'" in said and found["edge-clearance"].places_mm[0][0] == 8


def test_islands_in_a_pour_are_counted_and_each_is_checked(tmp_path):
    spots = "".join(at(x, y, 3) for x in range(3, 30, 5) for y in range(3, 20, 5))
    clear = region(box(0, 0, 31, 21)) + "%ADD11C,3*%\n%ADD12C,2*%\n%ADD13C,2.8*%\n%LPC*%\nD11*\n" + spots
    artwork, found, _ = checked(tmp_path, gerber(clear, "%LPD*%\nD12*\n", spots, "D13*\n", at(8, 3, 3), at(13, 18, 3)))
    assert artwork.copper.motif.size == 25
    assert [(f.code, f.count, f.measured) for f in found.values()] == [
        ("neighbour-gap", 2, pytest.approx(0.1, abs=1e-3))
    ]
