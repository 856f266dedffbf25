"""Feed patterns from files, and `compare`."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ra_layout import Design, InputError, far_field, make_layout
from ra_layout.feed.tabulated import tabulate_feed
from ra_layout.readers.pattern_files import read_pattern
from tests.layouts import assert_refused
from tests.test_curve_readers import EDITS, edited

THETA, PHI = np.arange(0, 181, 5.0), np.arange(0, 361, 15.0)


def spherical(theta, phi, jones=(0, 1), q=(5, 5), depth=0.0):
    """E-theta and E-phi of a cos^q feed; q may differ between the planes phi = 0 and 90."""
    t, p = np.radians(theta), np.radians(phi)
    front = np.maximum(np.cos(t), 0)
    level = (
        7 * (front ** q[0] * np.cos(p) ** 2 + front ** q[1] * np.sin(p) ** 2) * np.exp(1j * (0.4 + depth * np.cos(t)))
    )
    return level * (jones[0] * np.cos(p) + jones[1] * np.sin(p)), level * (jones[1] * np.cos(p) - jones[0] * np.sin(p))


def row(*fields):
    return " ".join(f"{part:.8e}" for field in fields for part in (field.real, field.imag)) + "\n"


def ffs(field=spherical, frequencies=(9e9,)):
    head = f"// CST Farfield Source File\n3.0\nFarfield\n// #Frequencies\n{len(frequencies)}\n0 0 0\n0 0 1\n1 0 0\n"
    block = f"// samples\n{PHI.size} {THETA.size}\n" + "".join(
        f"{p} {t} " + row(*field(t, p)) for p in PHI for t in THETA
    )
    return head + "".join(f"-1\n-1\n-1\n{f}\n" for f in frequencies) + block * len(frequencies)


def ffd(field=spherical):
    rows = "".join(row(*field(t, p - 180)) for t in THETA for p in PHI)
    return f"0 180 {THETA.size}\n-180 180 {PHI.size}\nFrequencies 1\nFrequency 9e9\n{rows}"


def cut(code, planes, theta):
    def components(t, p):
        x, y = spherical(t, 0, (1, 0))[0], 0j
        return {1: spherical(t, p), 2: (x / np.sqrt(2), x / np.sqrt(2)), 3: (x, y)}[code]

    return "".join(
        f"Field data\n{theta[0]} 5 {theta.size} {p} {code} 1 2\n" + "".join(row(*components(t, p)) for t in theta)
        for p in planes
    )


def cst_table(field=spherical, total="Dir.", unit="dBi", names=("Theta", "Phi  "), theta=THETA, phi=PHI[:-1]):
    titles = "".join(f"Abs({name})[{unit}   ]  Phase({name})[deg.]  " for name in names)
    lines = [f"Theta [deg.]  Phi   [deg.]  Abs({total})[{unit}   ]  {titles}Ax.Ratio[dB    ]", "-" * 150]
    for p in phi:
        for t in theta:
            parts = [
                (20 * np.log10(abs(e) + 1e-10) if "dB" in unit else abs(e), np.angle(e, deg=True) % 360)
                for e in field(t, p)
            ]
            lines.append(f"{t:10.3f}{p:10.3f}   0.0 " + " ".join(f"{a:.5e} {b:.3f}" for a, b in parts) + " 40")
    return "\r\n".join(lines)


def ffe(field=spherical, theta=THETA, phi=PHI, request="ff"):
    """The fields are in volts, a tenth of the root of the gain."""
    titles = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)", "Gain(Total)"]
    text = f"##File Type: Far field\n** a note\n\n#Request Name: {request}\n#Frequency: 9.0E+009\n"
    text += f"#No. of Theta Samples: {len(theta)}\n#No. of Phi Samples: {len(phi)}\n#  "
    return (
        text
        + "  ".join(f'"{title}"' for title in titles)
        + "\n"
        + "".join(
            f"{t} {p} {row(*np.divide(field(t, p), 10))[:-1]} {20 * np.log10(np.linalg.norm(field(t, p)) + 1e-9)}\n"
            for p in phi
            for t in theta
        )
    )


FEEDS = {
    "ffe": ffe,
    "ffs": ffs,
    "ffs at two frequencies": lambda: ffs(frequencies=(8e9, 10e9)),
    "ffd": ffd,
    "ffd along x, with commas": lambda: ffd(lambda t, p: spherical(t, p, (1, 0))).replace(" ", ", ").lower(),
    "cuts through the axis": lambda: cut(1, (0, 45, 90, 135), np.arange(-180, 181, 5.0)),
    "cuts of hands": lambda: cut(2, PHI[:-1], THETA),
    "ludwig cuts in a quadrant": lambda: cut(3, (0, 45, 90), THETA),
    "cst table": cst_table,
    "cst table of field": lambda: cst_table(lambda t, p: (0j, spherical(t, 90)[0]), "E   ", "V/m", ("Cross", "Copol")),
}


def with_feed(folder, text, **feed):
    (folder / "feed").write_text(text)
    return make_layout(Design(feed={"model": "file", "file": folder / "feed", **feed}, pattern={"method": "single"}))


@pytest.mark.parametrize("name", FEEDS)
def test_cos_q_in_each_format_gives_the_cos_q_result(tmp_path, name):
    layout, expected = with_feed(tmp_path, FEEDS[name]()), far_field(make_layout(Design(pattern={"method": "single"})))
    assert far_field(layout).beams[0].gain_dbi == pytest.approx(expected.beams[0].gain_dbi, abs=0.05)
    assert far_field(layout).spillover_efficiency == pytest.approx(expected.spillover_efficiency, abs=0.002)
    assert all(finding.severity == "note" for finding in layout.findings)


def test_the_file_s_phase_is_used_and_its_phase_centre_reported(tmp_path):
    plain, deep = (with_feed(tmp_path, ffs(lambda t, p, d=depth: spherical(t, p, depth=d))) for depth in (0.0, -6.0))
    cosine = 124.8 / np.sqrt(plain.x_mm**2 + plain.y_mm**2 + 124.8**2)
    rest = np.exp(1j * (np.radians(deep.required_phase_deg - plain.required_phase_deg) - 6 * cosine))
    assert np.allclose(rest, rest[0], atol=2e-3)
    assert any("z = -31.8 mm" in finding.message for finding in deep.findings)


def test_turning_a_feed_turns_its_planes_too(tmp_path):
    (tmp_path / "feed").write_text(ffd(lambda t, p: spherical(t, p, (1, 0), q=(3, 9))))
    feed, _ = tabulate_feed(read_pattern(tmp_path / "feed"), "y", 9.0)
    axis, e_plane, h_plane = np.abs(feed.field(9.0, *np.radians([[0, 30, 30], [0, 90, 0]]))[1])
    assert (e_plane / axis, h_plane / axis) == pytest.approx(np.cos(np.pi / 6) ** np.array([3, 9]), rel=1e-3)


def test_unusable_feeds_are_refused(tmp_path):
    left_hand = ffs(lambda t, p: spherical(t, p, (1, 1j)))
    assert far_field(with_feed(tmp_path, left_hand, polarization="rhcp")).beams[0].gain_dbi > 23.7
    for text, feed, words in (
        (left_hand, {"polarization": "lhcp"}, "reverses the hand"),
        (cst_table(theta=np.arange(-180, 180, 5.0), phi=[90]), {}, "one cut"),
        ("theta,gain_dbi\n0,13\n10,12\n20,10\n", {}, "no phase"),
        (ffs()[:-500], {}, "cut short"),
        (ffs(frequencies=(10e9, 11e9)), {}, "outside the feed"),
    ):
        with pytest.raises(InputError, match=words):
            with_feed(tmp_path, text, **feed)


@settings(max_examples=120)
@given(st.sampled_from(["ffs", "ffd", "ffe", "ludwig cuts in a quadrant", "cst table"]), EDITS, st.floats(0.001, 1))
def test_whatever_the_bytes_the_reader_gives_a_pattern_or_our_error(tmp_path_factory, name, edits, reach):
    path = tmp_path_factory.mktemp("any") / "feed"
    text = FEEDS[name]()
    path.write_bytes(edited(text, [(place * reach**3, cut, new) for place, cut, new in edits]))
    with contextlib.suppress(InputError):
        feed, _ = tabulate_feed(read_pattern(path), "y", 9.0)
        assert np.isfinite(feed.field(9.0, np.array([0.3]), np.array([1.0]))).all()


def differences(run, *words):
    status, output, _ = run("compare", "dual-beam", *words, "--json")
    result = json.loads(output)
    assert status == 0 and Path("exports/dual-beam/compare.png").exists()
    return result["quantity"], {row["name"].split(": ")[-1]: row["difference"] for row in result["differences"]}


def test_compare_finds_planted_differences_and_keeps_quantities_apart(run, paper):
    theta = np.arange(-80, 80.1, 0.5)
    level = np.maximum(paper.far_field.gain_dbi((theta - 1) / 1.1, 90)[0] - 0.7, -3)
    for title, quantity, expected in (("Gain (dBi)", "gain", {"gain": -0.7}), ("Level (dB)", "relative", {"level": 0})):
        Path("cut.csv").write_text(
            f"Angle (deg);{title}\n"
            + "".join(f"{t};{g:.3f}\n" for t, g in zip(theta, level, strict=True)).replace(".", ",")
        )
        found = differences(run, "cut.csv")
        assert found[0] == quantity and found[1].pop("null depth") < -20
        assert found[1] == pytest.approx({"direction": 1.95, "beamwidth": 1.13, **expected}, abs=0.05)
    lost_db = paper.far_field.directivity_dbi - paper.far_field.lobes[0].gain_dbi
    assert differences(run, "cut.csv", "--quantity", "directivity")[1]["directivity"] == pytest.approx(
        -0.7 - lost_db, abs=0.03
    )


def test_compare_reads_a_cst_cut_and_our_own_table(run, paper):
    def field(t, p):
        return 10 ** (far.gain_dbi(t, p)[0] / 20) if abs(t) <= 90 else 0j, 0j

    far = far_field(paper.layout, 10)
    Path("ff.txt").write_text(cst_table(field, "Gain", theta=np.arange(-180, 180.0), phi=[90]))
    for words in (("ff.txt", "--frequency", 10), (paper.files[0].parent / "pattern.csv",)):
        quantity, found = differences(run, *words)
        assert quantity == "gain" and [found[name] for name in ("direction", "gain", "beamwidth")] == pytest.approx(
            [0] * 3, abs=0.1
        )
    assert "names no frequency" in run("compare", "dual-beam", "ff.txt")[1]
    assert_refused(run("compare", "dual-beam", paper.files[0].parent / "pattern.csv", "--frequency", 7), "--frequency")
