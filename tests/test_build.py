import doctest
import inspect
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ra_layout
from ra_layout import Design, InputError, build, load_design, make_layout
from ra_layout.element.curve_source import CurveSource
from ra_layout.pipeline import cache
from ra_layout.pipeline.writing import outputs
from ra_layout.readers.curve_files import read_curve
from ra_layout.solver.periodic.request import Sweep, along_size
from ra_layout.writers.drawings.gds import write_gds
from tests.layouts import contents, random_layout
from tests.test_far_field import direct_sum

ROOT, STORED = Path(__file__).parents[1], Path(__file__).parent / "stored"
SMALL = {"aperture": {"diameter_mm": 60}}


def test_paper_antenna(paper):
    folder = paper.files[0].parent
    summary = json.loads((folder / "summary.json").read_text())
    assert paper.passed and summary == paper.summary and summary["elements"] == 208 and summary["is_ring"]
    assert sorted(contents(folder)) == sorted(path.name for path in paper.files) and len(paper.files) == 12
    assert [beam["gain_dbi"] for beam in summary["ideal"]["beams"]] == pytest.approx([17.43] * 2, abs=0.01)
    assert [lobe["gain_dbi"] for lobe in summary["lobes"]] == sorted(
        (lobe["gain_dbi"] for lobe in summary["lobes"]), reverse=True
    )
    assert 0.1 < summary["loss_against_ideal_db"] < 0.3 and summary["phase_error_deg"]["max"] < 1.5


def test_pattern_table_follows_from_the_element_table(paper):
    cells, pattern = (
        np.genfromtxt(paper.files[0].parent / name, delimiter=",", names=True)
        for name in ("elements.csv", "pattern.csv")
    )
    rows = pattern[(pattern["frequency_ghz"] == 9) & (pattern["copol_dbi"] > 5)]
    reflection = cells["magnitude"] * np.exp(1j * np.radians(cells["achieved_phase_deg"]))
    expected = direct_sum(cells["x_mm"], cells["y_mm"], reflection, *np.radians([rows["theta_deg"], rows["phi_deg"]]))[
        0
    ]
    assert len(rows) > 400 and np.abs(10 * np.log10(expected) - rows["copol_dbi"]).max() < 0.1


def test_another_process_writes_the_same_bytes(paper, tmp_path):
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONIOENCODING": "ascii"}
    subprocess.run(
        [sys.executable, "-m", "ra_layout", "build", "dual-beam", "-o", tmp_path / "\u0622"],
        check=True,
        env=environment,
    )
    first, second = contents(paper.files[0].parent), contents(tmp_path / "\u0622")
    assert [name for name in first if first[name] != second[name]] == []


def test_a_rule_violation_exits_1_with_the_report_written(run):
    Path("tight.toml").write_text("aperture.diameter_mm = 60\nfabrication.min_trace_mm = 0.25")
    status, output, _ = run("build", "tight.toml", "--formats", "report")
    assert status == 1 and "Trace width 0.2 mm, below the limit of 0.25 mm" in output
    assert sorted(contents("exports/tight")) == ["report.html", "summary.json"]
    assert "FAIL" in Path("exports/tight/report.html").read_text("utf-8")


def test_read_back_catches_a_writer_that_goes_wrong(tmp_path, monkeypatch):
    monkeypatch.setitem(outputs._ARTWORK, "layout.gds", lambda layout, path: write_gds(random_layout(**SMALL), path))
    made = build(Design(**SMALL), tmp_path, formats=["gds"])
    assert not made.passed and any(f.message.startswith("layout.gds, read back") for f in made.findings)


def test_public_api_is_as_released():
    """Names may be added here, never changed or removed."""
    assert set(ra_layout.__all__) >= {"Build", "Design", "FarField", "Finding", "InputError", "Layout", "Lobe"}
    assert set(ra_layout.__all__) >= {"ArtworkCheck", "Curve", "FullWave"}
    assert all(getattr(ra_layout, name) for name in ra_layout.__all__)
    released = {
        "build": ["design", "folder", "formats", "tolerances", "progress", "full_wave"],
        "far_field": ["layout", "frequency_ghz", "ideal"],
        "load_design": ["source"],
        "make_layout": ["design", "progress"],
        "simulate": ["layout", "frequencies_ghz", "progress", "executor"],
        "simulate_cell": ["design", "sizes_mm", "frequencies_ghz", "theta_deg", "phi_deg", "progress", "executor"],
        "check_artwork": ["path", "design", "layer", "unit", "progress"],
        "load_curve": ["files", *(key for key in CurveSource.model_fields if key != "files")],
    }
    for name, parameters in released.items():
        assert list(inspect.signature(getattr(ra_layout, name)).parameters)[: len(parameters)] == parameters
    with pytest.raises(InputError, match=r"feed\.q"):
        Design(feed={"q": -1})


def test_the_api_speaks_of_its_own_arguments_and_hides_no_doubt(run):
    Path("up.csv").write_text("Lr (mm),Phase (deg)\n2,-80\n3,10\n4,70\n")
    with pytest.raises(InputError, match=r"frequency_ghz=9\.0"):
        ra_layout.load_curve("up.csv")
    with pytest.warns(UserWarning, match="set opposite_sign"):
        ra_layout.load_curve("up.csv", frequency_ghz=9)
    for sizes in ([], [np.nan], "many"):
        with pytest.raises(InputError, match="sizes_mm"):
            ra_layout.simulate_cell(Design(), sizes)


def test_python_page_runs(run):
    text = (ROOT / "docs" / "python.md").read_text("utf-8")
    names = {}
    exec(text.split("```python")[1].split("```")[0], names)
    assert names["made"].passed


def test_help_imports_nothing_heavy():
    code = "import sys, ra_layout.cli as c\ntry: c.main(['build', '--help'])\nfinally: print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "ra_layout.cli.build" in loaded and not {"numpy", "pydantic", "rich"} & set(loaded)


def test_files_of_format_1_still_open(tmp_path, monkeypatch):
    """tests/stored holds files as a release wrote them. They are never edited."""
    design = load_design(STORED / "design-1.toml")
    curve = read_curve(CurveSource(files=[STORED / "curve-1.csv"])).curve
    assert curve.cell == design.cell.identity() and curve.cross.shape == curve.phase_deg.shape == (2, 2, 2, 2, 5)
    assert make_layout(design).x_mm.size == 16
    monkeypatch.setenv("RA_LAYOUT_CACHE", str(shutil.copytree(STORED / "cache", tmp_path / "cache")))
    cached = cache.load(
        Sweep(design.cell, along_size((7.0, 8.0, 9.0, 10.0, 11.0)), (9.0, 10.0), (0.0, 40.0), (0.0, 45.0), "draft")
    )
    assert np.allclose(cached.phase_deg, curve.phase_deg, atol=1e-3)


@pytest.mark.parametrize("name", ["Design", "FarField", *(name for name in ra_layout.__all__ if name.islower())])
def test_docstring_examples_run(run, name):
    names = {public: getattr(ra_layout, public) for public in ra_layout.__all__}
    example = doctest.DocTestParser().get_doctest(names[name].__doc__, names, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_a_plain_build_does_not_import_the_whole_antenna_solver():
    code = "import sys, ra_layout.pipeline.building, ra_layout.writers.report; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "solver.periodic" in loaded and "solver.finite" not in loaded
