"""Antennas that cannot work must not pass, and the cause must be named."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from ra_layout import Design, build, far_field, make_layout
from ra_layout.checks.review import review_layout
from ra_layout.design.checks import WAIVABLE
from ra_layout.element.response import reference_phase_deg
from ra_layout.pipeline.curves.bundled import bundled_curve
from ra_layout.pipeline.curves.supply import simulated
from ra_layout.radiation.aperture import radiator
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.feed_effects import blockage_db, returned_db
from ra_layout.radiation.loss_budget import loss_budget
from ra_layout.writers.summaries.build import summarise
from ra_layout.writers.summaries.headlines import key_figures
from tests.layouts import codes, random_layout, write_curve_file
from tests.test_far_field import K, ideal

SINGLE, NORMAL = {"method": "single"}, {"incidence": "normal"}


def judged(**tables):
    """The review, and its findings by code."""
    review = review_layout(make_layout(Design(**tables)), partial(simulated, estimate_error=False))
    return review, {finding.code: finding for finding in review.findings}


def laminate(thickness_mm, permittivity=3.55, **more):
    return [{"thickness_mm": thickness_mm, "permittivity": permittivity, **more}]


def test_an_optimised_layout_with_no_beam_fails(monkeypatch):
    monkeypatch.setattr("ra_layout.synthesis.optimiser.search._FULL_EFFORT", 1)
    pattern = {"method": "optimize", "beams_deg": [(0, 90)]}
    review, found = judged(band_ghz=(8.9, 9.1), pattern=pattern, element={"size_range_mm": (2, 2.1)})
    assert not review.passed and found["beam-missing"].severity == "error"
    assert "spans only 2 deg" in found["beam-missing"].message


def test_a_grating_lobe_above_the_beam_fails_and_is_placed():
    review, found = judged(
        frequency_ghz=10,
        band_ghz=(9.99, 10),
        aperture={"diameter_mm": 300, "pitch_mm": 25},
        pattern={"method": "single", "beams_deg": [(40, 0)]},
        element={"kind": "square-patch", "size_range_mm": (4, 12)},
        solver=NORMAL | {"accuracy": "draft"},
        layers=laminate(1.524),
    )
    assert codes(review.findings, "error") == {"unwanted-lobe"}
    theta_deg = float(re.search(r"at theta ([\d.]+), phi 180.*It is a grating lobe", found["unwanted-lobe"].message)[1])
    assert theta_deg == pytest.approx(np.degrees(np.arcsin(29.979 / 25 - np.sin(np.radians(40)))), abs=1)


@pytest.mark.parametrize(
    ("diameter_mm", "feed", "code", "words"),
    [
        (24, {"q": 50}, "feed-illumination", "too narrow or too near"),
        (192, {"q": 40, "f_over_d": 0.3}, "feed-illumination", "too near or too narrow"),
        (192, {"q": 2, "f_over_d": 4}, "feed-illumination", "too far or too broad"),
        (192, {"q": 2, "f_over_d": 1.2}, "feed-distance", "too far or too broad"),
    ],
)
def test_a_feed_that_does_not_light_the_cells_is_named_with_the_true_cause(diameter_mm, feed, code, words):
    review, found = judged(aperture={"diameter_mm": diameter_mm}, feed=feed, pattern=SINGLE, solver=NORMAL)
    assert words in found[code].message and review.passed == (code == "feed-distance")


def test_a_narrow_feed_on_one_cell_s_centre_cannot_pass_with_more_power_than_it_has():
    review, found = judged(aperture={"diameter_mm": 36, "centre": "cell"}, feed={"q": 50}, pattern=SINGLE)
    assert review.band.centre.spillover_efficiency > 2 and found["feed-illumination"].severity == "error"


def test_a_beam_that_no_phases_can_form_is_missing():
    _, found = judged(pattern={"method": "single", "beams_deg": [(88, 0)]})
    assert "Even ideal phases do not form it" in found["beam-missing"].message


@pytest.mark.parametrize(("magnitude", "code"), [(0.85, None), (0.7, "large-loss"), (0.45, "beam-weak")])
def test_loss_warns_and_then_fails(magnitude, code):
    layout = make_layout(Design(pattern=SINGLE))
    lossy = replace(layout, curve=replace(layout.curve, magnitude=0 * layout.curve.magnitude + magnitude))
    review = review_layout(lossy, None)
    assert review.budget.dielectric_db == pytest.approx(-20 * np.log10(magnitude), abs=0.1)
    found = [finding for finding in review.findings if "absorb" in finding.message]
    assert [finding.code for finding in found] == ([code] if code else []) and review.passed == (code != "beam-weak")


@pytest.mark.slow
def test_thin_fr4_is_warned_of_three_ways():
    review, found = judged(
        frequency_ghz=5.8,
        aperture={"diameter_mm": 300, "pitch_mm": 25},
        pattern=SINGLE,
        element={"kind": "square-patch"},
        solver=NORMAL,
        layers=laminate(0.8, 4.4, loss_tangent=0.02, name="FR4"),
    )
    assert {"large-loss", "solver-error", "laminate-tolerance"} <= codes(review.findings, "warning")
    assert "absorb" in found["large-loss"].message


def test_merged_beams_are_said_to_be_and_printed_once():
    review, found = judged(pattern={"method": "superposition", "beams_deg": [(3, 90), (3, 270)]})
    assert review.passed and "merged, into one lobe" in found["beams-merged"].message
    assert [label for label, _ in key_figures(summarise(review)) if "beam" in label.lower()] == ["Merged beam"]
    assert "beams-merged" not in judged(pattern={"method": "superposition", "beams_deg": [(15, 90), (15, 270)]})[1]


def test_a_beam_that_collapses_in_the_band_is_lost_and_not_squinting():
    review, found = judged(
        frequency_ghz=28,
        aperture={"diameter_mm": 62, "pitch_mm": 5},
        pattern={"method": "half-plane"},
        element={"kind": "square-patch"},
        solver=NORMAL | {"accuracy": "draft"},
        layers=laminate(0.508, loss_tangent=0.0027),
    )
    assert "is lost within the band" in found["beam-lost"].message and found["beam-lost"].measured > 8
    summary = summarise(review)
    assert summary["squint_deg"] < 4 and summary["by_frequency"][-1]["lost_beams"]


def test_sizes_that_break_the_rules_give_way_to_others_of_the_same_gain(tmp_path):
    design = Design(
        frequency_ghz=28,
        band_ghz=(27.9, 28),
        aperture={"diameter_mm": 88, "pitch_mm": 4.4},
        pattern=SINGLE | {"phase_offset_deg": 0},
        element={"kind": "patch-ring", "patch_ratio": 0.6, "ring_ratio": 0.1},
        solver=NORMAL | {"accuracy": "draft"},
        layers=laminate(1.524),
    )
    made = build(design, tmp_path, formats=[])
    assert made.passed and "sizes-narrowed" in codes(made.findings, "note")
    assert made.layout.size_mm.min() >= 1.5 and made.summary["loss_against_ideal_db"] < 0.1


def test_a_foreign_curve_fails_unless_it_is_waived(run):
    sizes = np.arange(2, 5.51, 0.25)
    write_curve_file(Path("other.csv"), sizes, 150 - 104 * (sizes - 2))
    text = "[pattern]\nmethod = 'single'\n[element]\nkind = 'hex-rings'\ncurve = 'other.csv'\n"
    Path("d.toml").write_text(text)
    status, output, _ = run("build", "d.toml", "--formats", "gds,report")
    assert status == 1 and re.search(r"error: .*another geometry.* gives 1[12]\.\d\d dBi.*\[curve-match\]", output)
    assert run("check", "exports/d/layout.gds", "--design", "d.toml")[0] == 1
    Path("d.toml").write_text(text + "[checks]\nwaive = ['Curve-Match']")
    status, output, _ = run("build", "d.toml", "--formats", "gds")
    assert status == 0 and "\nwaived: At 9 GHz" in output and output.endswith("and 1 finding waived\n")
    assert run("check", "exports/d/layout.gds", "--design", "d.toml")[0] == 0


def test_the_element_s_own_curve_passes_whatever_its_reference_plane(tmp_path):
    sizes = np.arange(2, 5.51, 0.1)
    file = write_curve_file(tmp_path / "c.csv", sizes, reference_phase_deg(bundled_curve(), 9.0, sizes) + 70)
    match = judged(pattern=SINGLE, element={"kind": "hex-rings", "curve": file})[1]["curve-match"]
    assert match.severity == "note" and match.measured < 2 and "+70 deg" in match.message


def test_every_code_that_can_be_waived_is_raised_somewhere_and_documented():
    root = Path(__file__).parents[1]
    source = "".join(path.read_text("utf-8") for path in (root / "ra_layout").rglob("*.py") if path.name != "checks.py")
    page = (root / "docs" / "checks.md").read_text("utf-8")
    assert [code for code in WAIVABLE if f'"{code}"' not in source or f"`{code}`" not in page] == []


@pytest.mark.parametrize("feed", [{}, {"model": "horn"}])
def test_blockage_is_estimated_for_any_feed_and_equals_what_the_shadow_takes(feed):
    tables = {"aperture": {"diameter_mm": 72}, "pattern": SINGLE, "solver": NORMAL}
    (plain, found), (shaded, _) = (judged(feed=feed | {"shadow": shadow}, **tables) for shadow in (False, True))
    taken_db = plain.budget.gain_dbi - shaded.budget.gain_dbi
    assert found["blockage"].measured == pytest.approx(taken_db, abs=0.1) and taken_db > 8
    assert shaded.budget.blockage_db == pytest.approx(taken_db, abs=0.1) and found["feed-return"].measured > -4


def test_a_feed_of_higher_gain_is_taken_to_be_larger():
    # Under uniform light the field that is blocked goes as the area, which is G lambda^2 / (4 pi).
    field = ideal(aperture={"diameter_mm": 600}, feed={"q": 40, "f_over_d": 100}, pattern=SINGLE)
    side = np.sqrt(162 * 33.31**2 / (4 * np.pi) / (50.8 * 39.51))
    hidden = (50.8 * side + 2) * (39.51 * side + 2) / (144 * field.site.x_mm.size)
    assert blockage_db(field) == pytest.approx(-20 * np.log10(1 - hidden), rel=0.03)


def test_the_wave_sent_back_follows_the_closed_forms():
    # A focused disc: (2q + 1) times the integral of cos^2q sin exp(-jkF / cos).
    t = np.linspace(0, np.arctan(0.5 / 0.65), 4001)
    focused = 11 * np.trapezoid(np.cos(t) ** 10 * np.sin(t) * np.exp(-1j * K * 124.8 / np.cos(t)), t)
    assert returned_db(ideal(pattern=SINGLE)) == pytest.approx(20 * np.log10(abs(focused)), abs=0.3)
    # A flat mirror: Friis's formula, to the feed's image.
    site = random_layout(aperture={"diameter_mm": 1200}, feed={"position_mm": (0, 0, 400)})
    mirror = FarField(site, radiator(site, 9.0, -site.feed.wave(9.0, site.x_mm, site.y_mm)))
    assert returned_db(mirror) == pytest.approx(20 * np.log10(22 / (2 * K * 800)), abs=0.1)
    assert returned_db(ideal()) < -100 and returned_db(ideal(pattern=SINGLE, feed={"polarization": "rhcp"})) < -100


def test_single_beam_is_told_of_its_mismatch_and_an_offset_feed_is_not():
    assert -9 < judged(pattern=SINGLE)[1]["feed-return"].measured < -6
    offset = judged(
        pattern={"method": "single", "beams_deg": [(25, 90)]}, feed={"position_mm": (0, -70, 130)}, solver=NORMAL
    )[1]
    assert not {"feed-return", "blockage"} & offset.keys()


def test_each_line_of_the_loss_budget_follows_its_closed_form_and_they_add_up():
    layout = make_layout(Design(aperture={"diameter_mm": 960}, pattern={"method": "single", "beams_deg": [(35, 20)]}))
    best = far_field(layout, ideal=True)
    errors = np.random.default_rng(0).normal(0, 0.4, layout.x_mm.size)
    drawn = FarField(layout, replace(best.radiator, aperture=best.radiator.aperture * 0.9 * np.exp(1j * errors)))
    budget = loss_budget(drawn, best, 0, copper_share=0.25)
    t = np.linspace(0, np.arctan(0.5 / 0.65), 2001)
    caught = 1 - np.cos(t[-1]) ** 11
    shares = {
        "spillover_db": caught,
        "taper_db": 22 * (np.trapezoid(np.cos(t) ** 3.5 * np.sin(t), t) / np.tan(t[-1])) ** 2 / caught,
        "scan_db": np.cos(np.radians(35)),
        "blockage_db": 1,
        "splitting_db": 1,
        "phase_error_db": np.exp(-(0.4**2)),  # Ruze
        "dielectric_db": 0.81**0.75,
        "copper_db": 0.81**0.25,
    }
    losses = {name: getattr(budget, name) for name in shares}
    assert losses == pytest.approx({name: -10 * np.log10(share) for name, share in shares.items()}, abs=0.03)
    assert budget.limit_dbi == pytest.approx(20 * np.log10(K * 480), abs=0.02)
    assert budget.limit_dbi - sum(losses.values()) == pytest.approx(drawn.beams[0].gain_dbi)


def test_two_beams_from_phase_alone_cost_the_square_wave_s_share():
    field = ideal(aperture={"diameter_mm": 960}, pattern={"method": "superposition", "beams_deg": [(7, 30), (7, 210)]})
    assert loss_budget(field, field, 1).splitting_db == pytest.approx(-20 * np.log10(2 / np.pi), abs=0.1)


@pytest.mark.slow
def test_copper_loss_is_told_apart_from_the_dielectric_s():
    tables = {"band_ghz": (8.99, 9), "pattern": SINGLE | {"phase_offset_deg": 0}}
    perfect, real = (
        judged(solver=NORMAL | {"accuracy": "draft", "conductivity_s_per_m": sigma}, **tables)[0].budget
        for sigma in (None, 5.8e7)
    )
    assert perfect.copper_db == 0 and real.dielectric_db == pytest.approx(perfect.dielectric_db, abs=0.01)
    assert real.copper_db == pytest.approx(perfect.gain_dbi - real.gain_dbi, abs=0.01) and real.copper_db > 0.05
