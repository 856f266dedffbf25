import contextlib
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ra_layout import Design, InputError, load_design
from ra_layout.pipeline.curves.bundled import bundled_curve
from ra_layout.pipeline.writing.places import default_folder
from ra_layout.readers.design_toml import examples
from ra_layout.schema.table import Table
from ra_layout.writers.tables.curve_csv import write_curve
from tests.layouts import assert_refused, write_curve_file
from tests.test_curve_readers import EDITS, PERSIAN, edited

CLEAN = """name = "Gr\u00f6\u00dfe"
frequency_ghz = 9.5
[feed]
position_mm = [-20.5, 0, 130]
shadow = true
[element]
kind = "hex-rings"
"""


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[aperture]\ndiamter_mm = 100", "aperture.diamter_mm: unknown key. Did you mean 'diameter_mm'?"),
        ("frequency = 9", "Did you mean 'frequency_ghz'?"),
        ("[element]\nkind = 'square-patch'\narm_ratio = 0.5", "element.arm_ratio: unknown key"),
        ("[element]\nkind = 'hexagon'", "element.kind: must be one of hex-rings"),
        ("[aperture]\ndiameter_mm = -5", "aperture.diameter_mm: must be greater than 0"),
        ("frequency_ghz = 9e9", "equal to 1000, not '9000000000.0'. Correct the value: the unit is GHz"),
        ("frequency_ghz = 9500", "for 9500 MHz write 9.5"),
        ("band_ghz = [8.5e9, 11e9]", "for 8.5e+09 Hz write 8.5"),
        ("band_ghz = [8500, 11000]", "for 8500 MHz write 8.5"),
        ("[feed]\nq = 1e10", "equal to 500"),
        ("[feed]\nposition_mm = [0, 0, 1e200]", "feed.position_mm: must lie within +-1e+09"),
        ("checks.waive = ['beam-mising']", "Did you mean 'beam-missing'?"),
        ("checks.waive = 'resized-cell'", "not the code of a finding that can be waived"),
        ("[pattern]\nmethod = 'table'", "pattern.file"),
        ("frequency_ghz = nan", "frequency_ghz: "),
        ("[feed]\nq = inf", "feed.q: "),
        ("[feed]\nq = true", "feed.q: must be a number"),
        ("[feed]\nposition_mm = [0, 0, -100]", "feed.position_mm: the feed is behind the board"),
        ("[feed]\nposition_mm = [0, 0, 100]\nf_over_d = 1", "Give one of the two"),
        ("[feed]\nq = 500\nf_over_d = 0.01\n[element]\ncurve = 'one.csv'", "none of its power"),
        ("[feed]\nmodel = 'file'", "feed.file"),
        ("[feed.horn]\nwaveguide_mm = [10, 5]", "cut off"),
        ("[aperture]\ndiameter_mm = 10", "no cell fits"),
        ("[aperture]\ndiameter_mm = 20\noutline = 'fixed'", "no cell fits"),
        ("[aperture]\ndiameter_mm = 7000", "250,000"),
        ("[aperture]\ndiameter_mm = 1e9", "250,000"),
        ("[aperture]\npitch_mm = 10", "overlaps its neighbour"),
        ("[element]\ninner_ratio = 0.9999", "overlaps itself"),
        ("[element]\nsize_range_mm = [0.5, 5]", "overlaps itself"),
        ("[element]\nsize_range_mm = [5, 3]", "low below high"),
        ("[[layers]]\nthickness_mm = 1", "layers[1].permittivity: is missing"),
        ("[layers]\nthickness_mm = 1", "[[layers]]"),
        ("band_ghz = [10, 11]", "band_ghz: must hold frequency_ghz"),
        ("[pattern]\nbeams_deg = [[10, 0]]", "takes null_deg"),
        ("[pattern]\nmethod = 'single'\nbeams_deg = [[95, 0]]", "pattern.beams_deg[1][1]"),
        ("[pattern]\nmethod = 'geometric'\nbeams_deg = [[10, 0], [-10, 180]]", "twice"),
        ("[optimize]\nripple_db = 1", "pattern.method"),
        ("[fabrication]\ngrid_mm = 9", "fabrication.grid_mm"),
        (
            "frequency_ghz = 9,5",
            (
                "line 1: Expected newline or end of document after a statement, in 'frequency_ghz = 9,5'. "
                "Write decimals with a point"
            ),
        ),
        ("\nfrequency_ghz = 9 GHz", "the key carries the unit"),
        ("format = 2", "format"),
        ("", "is empty"),
        ("frequency_ghz = 12\n[element]\ncurve = 'one.csv'", "frequency_ghz: 12 GHz is outside the curve"),
        ("band_ghz = [8, 10]\n[element]\ncurve = 'one.csv'", "band_ghz: 8 to 10 GHz runs outside the curve"),
        ("[element]\ncurve = 'one.csv'\nsize_range_mm = [4.5, 5]", "none of them in this range"),
        ("[aperture]\npitch_mm = 13\n[element]\ncurve = 'ours.csv'", "simulated for another pitch"),
        ("[element]\ncurve = 'ours.csv'\nkind = 'cross'", "simulated for another element"),
        ("element.curve = 'ours.csv'\n[[layers]]\nthickness_mm = 1\npermittivity = 2", "simulated for another layers"),
    ],
)
def test_a_bad_design_gets_one_message_and_writes_nothing(run, forbid, text, words):
    forbid("ra_layout.pipeline.curves.supply.design_sweep")  # refused before any simulation
    Path("d.toml").write_text(text)
    write_curve_file(Path("one.csv"), [2, 3, 4], [90, 0, -90])
    if "ours.csv" in text:
        write_curve(bundled_curve(), Path("ours.csv"))
    assert_refused(run("build", "d.toml"), "d.toml: ", words)
    assert not Path("exports").exists()


def test_missing_files_and_bad_options(run):
    assert_refused(run("build", "dualbeam"), "Did you mean 'dual-beam'?")
    assert_refused(run("build", "nowhere.toml"), "nowhere.toml: cannot be read")
    assert_refused(run("build", "dual-beam", "--formats", "dxf,stl"), "'stl'")
    Path("file").touch()
    assert_refused(run("build", "dual-beam", "-o", "file/out"), "cannot write there")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("-20", "\u221220").replace(" = ", "\u00a0=\u00a0").encode(),
        lambda text: text.translate(PERSIAN).encode(),
        lambda text: re.sub('"(.*)"', "\u201c\\1\u201d", text).encode(),
        lambda text: (text[:15] + text[15:].upper()).encode(),
    ],
)
def test_designs_as_people_save_them(tmp_path, save):
    (tmp_path / "d.toml").write_bytes(save(CLEAN))
    expected = Design(name="Gr\u00f6\u00dfe", frequency_ghz=9.5, feed={"position_mm": (-20.5, 0, 130), "shadow": True})
    assert load_design(tmp_path / "d.toml").model_dump() == expected.model_dump()


@pytest.mark.parametrize(
    "written", [r'"data\new\t.csv"', r'"data\\new\\t.csv"', r"'data\new\t.csv'", '"data/new/t.csv"']
)
def test_windows_paths_are_relative_to_the_design(tmp_path, written):
    (tmp_path / "d.toml").write_text(f"[element]\ncurve = {written}\n")
    assert load_design(tmp_path / "d.toml").element.curve.files == (tmp_path / "data" / "new" / "t.csv",)


@settings(max_examples=200)
@given(st.sampled_from(list(examples().values())), EDITS)
def test_whatever_the_bytes_the_reader_gives_a_design_or_our_error(tmp_path_factory, text, edits):
    path = tmp_path_factory.mktemp("any") / "d.toml"
    path.write_bytes(edited(text, edits))
    with contextlib.suppress(InputError):
        assert load_design(path).frequency_ghz > 0


@given(st.text(min_size=1, max_size=30) | st.sampled_from(["..", "../x", "C:\\x", "NUL", "con.txt", "Reference"]))
def test_any_name_makes_one_folder_under_exports(name):
    folder = default_folder(Design(name=name))
    assert folder.parent == Path("exports") and not re.search(r'[<>:"/\\|?*]|^\.|[. ]$', folder.name)
    assert folder.name.lower().split(".")[0] not in ("nul", "con") and folder.name.lower() != "reference"


def test_init_writes_an_example_and_never_over_a_file(run):
    status, output, _ = run("init")
    assert status == 0 and all(name in output for name in examples())
    assert load_design("dual-beam.toml").cell.identity() == Design().cell.identity()
    assert_refused(run("init", "wideband", "-o", "dual-beam.toml"), "already exists")
    assert all(load_design(name).name == name for name in examples())


def test_every_key_is_documented():
    def tables(kind):
        return [found for child in kind.__subclasses__() for found in (child, *tables(child))]

    docs = Path(__file__).parents[1] / "docs"
    text = "".join(page.read_text("utf-8") for page in docs.glob("*.md"))
    ours = [table for table in tables(Table) if table.__module__.startswith("ra_layout")]
    assert not [key for table in ours for key in table.model_fields if not re.search(rf"[`\[.]{key}[`\] ]", text)]
