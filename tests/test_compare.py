"""`compare` on tables of several runs, cuts and components. A Gaussian beam gives the right figures in closed form."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ra_layout import far_field, load_design, make_layout
from ra_layout.checks.pattern_match import overlay
from ra_layout.errors import InputError
from ra_layout.readers.pattern_files import read_pattern
from ra_layout.readers.pattern_files.selectors import Selectors
from tests.layouts import assert_refused
from tests.test_patterns import cst_table, ffe

THETA = np.arange(-40, 41.0)
BEAM = {"direction": 1.0, "gain": 23.0, "beamwidth": 13.0}


def beam(theta, peak=23.0, width=13.0, at=1.0):
    return np.maximum(peak - 12.0412 * ((theta - at) / width) ** 2, -12)


def rows(form, theta=THETA):
    return "".join(form(t) + "\n" for t in theta)


@pytest.fixture(scope="module")
def single():
    return far_field(make_layout(load_design("single-beam")))


@pytest.fixture
def compare(single, tmp_path):
    """The file's figures, and the warnings."""

    def figures(text, field=single, index=0, **selectors):
        (tmp_path / "cut").write_text(text)
        pattern = read_pattern(tmp_path / "cut", Selectors(90.0, **selectors))
        result = overlay(field, pattern, index, "gain")
        found = {row.name.split(": ")[-1]: row.theirs for plane in result.planes for row in plane.differences}
        return found, {f.code: f.message for f in result.findings if f.severity == "warning"}

    return figures


LONG = '"Hf [mm]","Freq [GHz]","Phi [deg]","Theta [deg]","dB(GainTotal) []"\n'
LONG += rows(lambda t: f"100,9,90,{t},{beam(t, 20, 17)}") + rows(lambda t: f"125,9,90,{t},{beam(t)}")
WIDE = "Theta [deg]," + ",".join(f"dB(GainTotal) [] - Freq='9GHz' $h='{h}mm' Phi='90deg'" for h in (100, 125)) + "\n"
WIDE += rows(lambda t: f"{t},{beam(t, 20, 17)},{beam(t)}")
LABELLED = "Probe;Angle;Gain (dBi)\n" + rows(lambda t: f"H;{t};{beam(t, 0)}") + rows(lambda t: f"V;{t};{beam(t)}")
AZ_EL = "Az,El,Gain dBi\n" + "".join(rows(lambda t, e=e: f"{t},{e},{beam(t, 23 - e)}") for e in (5, 0))
TWO_LEVELS = "theta,dB(DirTotal),dB(GainTotal)\n" + rows(lambda t: f"{t},{beam(t, 24)},{beam(t)}")
BARE = rows(lambda t: f"{t} 90 {beam(t)} {beam(t)} 0 -80 0 40")


@pytest.mark.parametrize(
    ("text", "said", "selectors"),
    [
        (LONG, "Hf takes 100, 125.*--where Hf=125", {"where": {"hf": "12.5cm"}}),
        (WIDE, "h takes 100, 125", {"where": {"h": "125"}}),
        (LABELLED, "Probe takes", {"where": {"probe": "V"}}),
        (AZ_EL, "El takes 0, 5", {"where": {"El": "0"}}),
        (TWO_LEVELS, "--trace", {"trace": "gain"}),
        (BARE, "--columns theta,phi,gain_dbi,-,-,-,-,-", {"columns": ("theta", "phi", "gain_dbi", *"-----")}),
        (BARE, "--columns", {"columns": ("theta", "phi", "gain_dbi")}),
        (ffe(request="a") + ffe(lambda t, p: (10 ** (beam(t) / 20), 0j), THETA, [90], "b"), "a, b", {"trace": "b"}),
    ],
    ids=["long", "wide", "labels", "az-el", "levels", "no titles", "fewer titles", "requests"],
)
def test_an_ambiguous_file_is_refused_and_its_remedy_works(compare, text, said, selectors):
    with pytest.raises(InputError, match=said):
        compare(text)
    assert compare(text, **selectors) == (pytest.approx(BEAM, abs=0.01), {})


def test_runs_that_nothing_tells_apart_are_refused(compare):
    both = rows(lambda t: f"{t},{beam(t, 20)}") + rows(lambda t: f"{t},{beam(t)}")
    first, second = (cst_table(lambda t, p, a=a: (a + 0j, 0j), theta=THETA, phi=[90]) for a in (1, 2))
    for text in ("theta,gain_dbi\n" + both, first + "\n" + second.split("\n", 2)[2]):
        with pytest.raises(InputError, match="has two"):
            compare(text)


def cuts(*planes):
    return "theta,phi,gain_dbi\n" + "".join(
        rows(lambda t, p=phi, d=change: f"{t},{p},{beam(t if p < 180 else -t) + d}", theta)
        for phi, change, theta in planes
    )


def parts(first, second, strong=0):
    levels = (lambda t: beam(t), lambda t: beam(t, 15, 40))[:: -1 if strong else 1]
    return f"Theta [deg],dB(RealizedGain{first}),dB(RealizedGain{second})\n" + rows(
        lambda t: f"{t},{levels[0](t)},{levels[1](t)}"
    )


CLEAN = {
    "cuts that differ on the axis": cuts((0, -0.6, THETA), (90, 0, THETA)),
    "a plane measured twice": cuts((270, -0.6, THETA + 0.5), (90, 0, THETA)),
    "two half cuts": cuts((90, 0, THETA[40:]), (270, 0, THETA[40:])),
    "theta and phi gains": parts("Phi", "Theta", 1),
    "Ludwig gains": parts("L3Y", "L3X"),
    "hands of a linear beam": "theta,GainRHCP dB,GainLHCP dB\n" + rows(lambda t: f"{t}" + f",{beam(t, 19.99)}" * 2),
    "a total, a phase and an axial ratio": "theta,Gain dBi,Phase deg,AR dB,time\n"
    + rows(lambda t: f"{t},{beam(t)},{180 * (t > 9)},40,{t + 50}"),
    "titles on two lines": f"{'Theta [deg]':>14}{'dB(GainTotal) []':>30}\n{'Freq=9GHz Phi=90deg':>44}\n"
    + rows(lambda t: f"{t:14.3f}{beam(t):30.4f}"),
    "feko": ffe(lambda t, p: (10 ** (beam(t) / 20), 0j), THETA, [90]),
}


@pytest.mark.parametrize("name", CLEAN)
def test_ordinary_layouts_give_the_beam(compare, name):
    assert compare(CLEAN[name]) == (pytest.approx(BEAM, abs=0.01), {})


def test_each_frequency_keeps_its_own_angles(compare):
    text = "freq_ghz,theta,gain_dbi\n" + rows(lambda t: f"8,{t},{beam(t)}", THETA + 3.5)
    assert compare(text + rows(lambda t: f"9,{t},{beam(t)}"), index=1)[0] == pytest.approx(BEAM, abs=0.01)


def test_the_other_polarisation_is_seen_in_spite_of_a_back_lobe(compare):
    def crossed(t, p):
        """Along x in front, and along y behind."""
        turned = (10 ** (beam(t, at=0) / 20) if t <= 90 else 9j) * np.exp(-1j * np.radians(p))
        return turned.real + 0j, turned.imag + 0j

    for text in (cst_table(crossed, theta=np.arange(0, 181, 2.0), phi=[0, 90, 180, 270]), parts("Theta", "Phi", 1)):
        found, warnings = compare(text)
        assert set(warnings) == {"polarization"} and found["gain"] == pytest.approx(23, abs=0.7)


def test_a_beam_elsewhere_is_named_and_ripples_are_not_compared(compare, paper):
    text = "theta,gain_dbi\n" + rows(lambda t: f"{t},{beam(t, at=-57) + np.cos(t / 1.5)}", np.arange(-90, 91))
    found, warnings = compare(text, paper.far_field)
    assert not found and "theta 57, phi 270" in warnings["peak"]
    text = "theta,gain_dbi\n" + rows(lambda t: f"{t},{max(beam(t, 17), beam(t, at=35))}", np.arange(-90, 91))
    assert "6.0 dB above" in compare(text)[1]["peak"]
    assert compare(cuts((90, 0, THETA[40:])).replace("\n0.0,90,22.9", "\n0.0,90,23.9"))[1] == {}


@pytest.mark.parametrize("start", [-80, -78.7, -77.5])
def test_a_coarse_pattern_is_interpolated_with_a_warning(compare, paper, start):
    text = "theta,gain_dbi\n" + rows(lambda t: f"{t},{paper.far_field.gain_dbi(t, 90)[0]}", np.arange(start, 80, 5.0))
    found, warnings = compare(text, paper.far_field)
    true = compare(
        text.split("\n")[0] + "\n" + rows(lambda t: f"{t},{paper.far_field.gain_dbi(t, 90)[0]}", THETA / 2),
        paper.far_field,
    )
    assert set(warnings) == {"coarse"} and not true[1]
    assert [found[name] for name in BEAM] == pytest.approx([true[0][name] for name in BEAM], abs=0.12)


def test_the_command_shares_the_selectors_and_says_what_it_read(run):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("runs")):
        for line in LONG.replace('"', "").splitlines():
            sheet.append(line.split(","))
    book.save("runs.xlsx")
    assert_refused(run("compare", "single-beam", "runs.xlsx"), "--sheet")
    status, output, _ = run("compare", "single-beam", "runs.xlsx", "--sheet", "runs", "--where", "Hf=125", "--json")
    assert status == 0 and "kept Hf = 125, dropping 81 values" in json.loads(output)["account"]
    Path("far.ffe").write_text(CLEAN["feko"])
    assert_refused(run("compare", "single-beam", "far.ffe", "--where", "Hf=125"), "plain tables")
