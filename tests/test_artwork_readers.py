import contextlib
import zipfile
from pathlib import Path

import ezdxf
import gdstk
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from ra_layout import InputError
from ra_layout.artwork.layers import interpret
from ra_layout.checks.rules import check_rules
from ra_layout.readers.artwork_files import dxf, read_artwork
from tests.layouts import assert_refused, random_layout
from tests.other_readers import assert_same_area, klayout_area
from tests.test_artwork_files import WRITERS

HEAD = "%FSLAX36Y36*%\n%MOMM*%\n"


def area_of(path):
    copper = interpret(read_artwork(path)).copper
    return shapely.union_all(copper.placed(np.arange(copper.motif.size)))


@pytest.fixture(scope="module")
def small_files(tmp_path_factory):
    folder, layout = (
        tmp_path_factory.mktemp("small"),
        random_layout(aperture={"shape": "rectangle", "size_mm": (24, 13)}),
    )
    for name, write in WRITERS.items():
        write(layout, folder / name)
    gerber = zipfile.ZipFile(folder / "gerber.zip").read("copper_top.gtl")
    return {name: (folder / name).read_bytes() for name in WRITERS} | {"top.gtl": gerber}


@pytest.mark.parametrize("name", ["layout.dxf", "layout_em.dxf"])
def test_quick_dxf_reader_agrees_with_ezdxf(small_files, monkeypatch, name):
    monkeypatch.setattr("ra_layout.readers.artwork_files.dxf_flat._CHUNK_BYTES", 999)
    quick = dxf.read_flat(small_files[name], name)
    monkeypatch.setattr(dxf, "read_flat", lambda data, name: None)
    slow = dxf.parse_dxf(small_files[name], name, None).layers
    assert quick.keys() == slow.keys() == {"COPPER", "OUTLINE", "HOLES"}
    assert all(np.allclose(quick[layer].points, slow[layer].points) for layer in slow)


def test_gds_references_arrays_and_paths_agree_with_klayout(tmp_path):
    library = gdstk.Library(unit=1e-3, precision=1e-9)
    shape = library.new_cell("L").add(gdstk.Polygon([(0, 0), (3, 0), (3, 1), (1, 1), (1, 2), (0, 2)], 1))
    shape.add(gdstk.FlexPath([(0, 3), (3, 3), (3, 5)], 0.4, ends="extended", simple_path=True, layer=1))
    middle = library.new_cell("M").add(gdstk.Reference(shape, (1, 2), 0.3, 1.5, True, 3, 2, (8, 9)))
    library.new_cell("T").add(gdstk.Reference(middle, (90, 0), np.pi / 2), gdstk.Reference(middle, x_reflection=True))
    library.write_gds(tmp_path / "a.gds")
    assert_same_area(area_of(tmp_path / "a.gds"), klayout_area(tmp_path / "a.gds", "1/0"))


def test_dxf_arrays_bulges_and_wide_lines(tmp_path):
    document = ezdxf.new(units=5)  # centimetres
    document.blocks.new("DISC").add_lwpolyline([(0.1, 0, 1), (-0.1, 0, 1)], "xyb", close=True)
    space = document.modelspace()
    space.add_blockref("DISC", (0, 0), {"rotation": 90, "layer": "COPPER"}).grid((1, 3), (0, 1))
    space.add_lwpolyline([(5, 0), (6, 0)], dxfattribs={"const_width": 0.1, "layer": "COPPER"})
    space.add_text("rev A")
    document.saveas(tmp_path / "a.dxf")
    discs = [shapely.Point(0, y).buffer(1, 64) for y in (0, 10, 20)]
    assert_same_area(area_of(tmp_path / "a.dxf"), shapely.union_all([*discs, shapely.box(50, -0.5, 60, 0.5)]))
    assert "1 TEXT" in read_artwork(tmp_path / "a.dxf").findings[0].message


@pytest.mark.parametrize(
    ("text", "area"),
    [
        (HEAD + "%ADD10C,2X1*%D10*X0Y0D03*", 0.75 * np.pi),
        (HEAD + "%ADD10O,3X1*%%ADD11P,2X6*%D10*D03*D11*X9000000D03*", 2 + np.pi / 4 + 1.5 * np.sqrt(3)),
        (HEAD + "%ADD10C,1*%D10*X0Y0D02*G01X3000000Y4000000D01*", 5 + np.pi / 4),
        (HEAD + "%ADD10C,1*%D10*G75*X2000000Y0D02*G03X2000000Y0I-2000000J0D01*", 4 * np.pi),
        (HEAD + "G74*G36*X0Y0D02*X2000000D01*G03X0Y2000000I2000000D01*G01Y0D01*G37*", np.pi),
        (HEAD + "%ADD10R,4X4*%%ADD11R,2X2*%%ADD12R,1X1*%D10*D03*%LPC*%D11*D03*%LPD*%D12*D03*", 13),
        (
            HEAD
            + "%AMR*0 ring*$3=$1-2x$2*21,1,$1,$1,0,0,0*5,0,4,0,0,$3,45*%%ADD10R_,1*%".replace("AMR", "AMR_").replace(
                ",1*%", ",4X1*%"
            )
            + "D10*D03*",
            14,
        ),
        (HEAD + "%ADD10R,1X1*%%SRX3Y2I5J5*%D10*X0Y0D03*%SR*%", 6),
        ("%FSTAX24Y24*%%MOIN*%G36*X0Y0D02*X01D01*Y005*X0*Y0*G37*", 25.4**2 / 2),
    ],
)
def test_gerber_constructs_have_their_areas(tmp_path, text, area):
    (tmp_path / "a.gbr").write_text(text + "M02*")
    assert area_of(tmp_path / "a.gbr").area == pytest.approx(area, rel=1e-3)


@pytest.mark.parametrize("name", [*WRITERS, "top.gtl"])
@pytest.mark.parametrize("fraction", [0.3, 0.9, 0.995])
def test_truncated_files_are_refused(run, small_files, name, fraction):
    Path(name).write_bytes(small_files[name][: int(fraction * len(small_files[name]))])
    assert_refused(run("check", name), name, "cut short")


def test_foreign_files_and_vast_nesting_are_refused(run):
    for data in (b"", b"%PDF-1.7\n", b"size,phase\n1,2\n"):
        Path("a.dxf").write_bytes(data)
        assert_refused(run("check", "a.dxf"), "is not a DXF, GDS or Gerber")
    library, document = gdstk.Library(), ezdxf.new()
    cell = library.new_cell("0").add(gdstk.rectangle((0, 0), (1, 1)))
    document.blocks.new("B0").add_circle((0, 0), 1)
    for level in range(1, 13):
        cell = library.new_cell(str(level)).add(gdstk.Reference(cell, columns=9, rows=9, spacing=(2, 2)))
        document.blocks.new(f"B{level}").add_blockref(f"B{level - 1}", (0, 0)).grid((9, 9), (2, 2))
    document.modelspace().add_blockref("B12", (0, 0))
    library.write_gds("a.gds")
    document.saveas("a.dxf")
    Path("a.gbr").write_text(HEAD + "%ADD10R,1X1*%%SRX99999Y99999I5J5*%D10*X0Y0D03*M02*")
    for name in ("a.gds", "a.dxf", "a.gbr"):
        assert_refused(run("check", name), "limit of 20,000,000 points")
    document.blocks["B0"].add_blockref("B12", (0, 0))
    document.saveas("a.dxf")
    assert_refused(run("check", "a.dxf"), "nest in a circle")
    Path("a.gbr").write_text(HEAD + "%ADD10R,1X1*%%SRX300Y300I0J0*%D10*X0Y0D03*M02*")
    assert_refused(run("check", "a.gbr"), "piles shapes")
    Path("a.gbr").write_text(HEAD + "%LMX*%M02*")
    assert_refused(run("check", "a.gbr"), "LMX", "not supported")


@settings(max_examples=150)
@given(
    st.sampled_from([*WRITERS, "top.gtl"]),
    st.lists(
        st.tuples(st.floats(0, 1), st.binary(max_size=3) | st.sampled_from([b"9", b"-", b"e9", b"\n"])), max_size=4
    ),
)
def test_damaged_artwork_gives_findings_or_our_error(small_files, tmp_path_factory, name, edits):
    data, path = bytearray(small_files[name]), tmp_path_factory.mktemp("damaged") / name
    for place, new in edits:
        data[int(place * len(data)) : int(place * len(data)) + len(new)] = new
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        artwork = interpret(read_artwork(path))
        assert all(finding.message for finding in check_rules(artwork, random_layout().design.fabrication))
