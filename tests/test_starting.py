"""`init --frequency`, and the laminates that it chooses among."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from ra_layout import Design, InputError, load_design
from ra_layout.checks.rules import check_stock
from ra_layout.checks.tolerances import board_spreads
from ra_layout.element.families import FAMILIES
from ra_layout.element.laminates import LAMINATES, laminate_named
from ra_layout.synthesis.starter.brief import Brief
from ra_layout.synthesis.starter.candidates import LADDERS, candidate
from tests.layouts import assert_refused


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr("ra_layout.pipeline.starting.local_workers", lambda: pool)
        yield


@pytest.mark.slow
@pytest.mark.parametrize("frequency_ghz", [2.45, 5.8, 10, 28, 60])
def test_the_first_build_passes_within_a_decibel_of_the_ideal(run, tmp_path, frequency_ghz):
    status, said, _ = run("init", "--frequency", frequency_ghz, "-o", "mine.toml")
    assert status == 0 and all(topic in said for topic in ("Pitch", "Feed", "Element", "Stack"))
    assert run("build", "mine.toml", "--formats", "gerber")[0] == 0
    summary = json.loads((tmp_path / "exports/mine/summary.json").read_text())
    assert summary["passed"] and summary["loss_against_ideal_db"] < 1 and summary["aperture_efficiency"] > 0.5
    assert load_design("mine.toml").element.kind == ("square-patch" if frequency_ghz == 60 else "hex-rings")
    assert ("fallback: hex-rings" in " ".join(said.split())) == (frequency_ghz == 60)


@pytest.mark.slow
def test_every_option_reaches_the_design(run):
    options = "--laminate rt5880 --element Square_Patch --diameter 90 --beam 30,45 --min-trace 0.3 --min-gap 0.4"
    assert run("init", "--frequency", 18, *options.split())[0] == 0
    design = load_design("reflectarray-18ghz.toml")
    assert (design.element.kind, design.aperture.diameter_mm) == ("square-patch", 90)
    assert design.pattern.beams == ((30, 45),) and design.layers[0].permittivity == 2.2
    assert design.feed_position_mm[0] == design.feed_position_mm[1] < 0 and not list(check_stock(design))
    assert design.cell.narrowest_mm(design.size_range_mm[1])[1] >= design.fabrication.min_gap_mm == 0.4


@pytest.mark.parametrize("kind", FAMILIES)
def test_every_family_has_a_first_candidate_that_keeps_the_rules(kind):
    brief = Brief(12, LAMINATES[0], kind, None, (0, 90), 0.2, 0.25)
    cell = candidate(brief, kind, {name: values[first] for name, (values, first) in LADDERS[kind].items()})
    for size_mm in cell.element.size_range_mm:
        trace_mm, gap_mm = cell.narrowest_mm(size_mm)
        assert trace_mm > 0.2 - 1e-9 and gap_mm > 0.25 - 1e-9


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--frequency 100 --min-trace 1.5", ["no element works at 100 GHz", "cannot hold a trace of 1.5 mm"]),
        ("--frequency 900", ["limit of 330 GHz"]),
        ("--frequency 28e9", ["--frequency", "write 28"]),
        ("--frequency nan", ["--frequency"]),
        ("--frequency 10 --laminate teflon", ["--laminate: 'teflon'", "RO4350B"]),
        ("--frequency 10 --element custom", ["--element", "double-ring"]),
        ("--frequency 10 --diameter 0.3", ["--diameter", "in mm"]),
        ("--frequency 10 --beam 85,0", ["--beam"]),
        ("--frequency 10 --min-gap -1", ["--min-gap"]),
        ("--laminate FR4", ["needs --frequency"]),
        ("wideband --frequency 10", ["Leave out 'wideband'"]),
    ],
)
def test_what_cannot_work_is_explained_and_writes_nothing(run, tmp_path, options, words):
    assert_refused(run("init", *options.split()), *words)
    assert not list(tmp_path.iterdir())


def test_a_laminate_s_name_supplies_its_figures_and_tolerances():
    names = ["ro4003", "Rogers RO4350B", "duroid 5880", "fr-4"]
    assert [laminate_named(name).permittivity for name in names] == [3.55, 3.66, 2.2, 4.4]
    named = Design(layers=[{"Laminate": "RO4003C", "thickness_mm": 1.524}, Design().layers[1]])
    assert named.cell.identity() == Design().cell.identity()
    design = Design(layers=[{"laminate": "FR4", "thickness_mm": 1.6, "permittivity": 4.2}])
    assert (design.layers[0].permittivity, design.layers[0].loss_tangent) == (4.2, 0.02)
    assert [board_spreads(design)[cause][0] for cause in ("permittivity", "laminate thickness")] == [0.3, 0.16]
    (finding,) = check_stock(Design(layers=[{"laminate": "RO3003", "thickness_mm": 0.8}]))
    assert "RO3003 is not sold" in finding.message
    with pytest.raises(InputError, match=r"layers\[1\].laminate: 'RO9' is not in the table"):
        Design(layers=[{"laminate": "RO9", "thickness_mm": 1}])
