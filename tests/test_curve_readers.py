"""One known curve, saved in the layouts that users bring."""

import contextlib
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

from ra_layout import InputError, load_design, make_layout
from ra_layout.element.curve_source import CurveSource
from ra_layout.pipeline.curves.bundled import bundled_curve
from ra_layout.readers.curve_files import read_curve
from ra_layout.units import wrap_deg
from ra_layout.writers.tables.curve_csv import write_curve
from tests.layouts import assert_refused, write_curve_file

SIZES, FREQUENCIES = np.arange(2, 5.6, 0.25), np.array([8.5, 9.0, 9.5])
SHUFFLED = np.random.default_rng(0).permutation(SIZES)
ROWS = [(size, frequency) for size in SHUFFLED for frequency in FREQUENCIES]


def value(size, frequency):
    return (1 - size / 50) * np.exp(1j * np.radians(phase(size, frequency)))


def phase(size, frequency):
    return 91.5 - 150.3 * (size - 2) - 20 * (frequency - 8.5)


def deg(size, frequency):
    return float(wrap_deg(phase(size, frequency)))


def decibels(size, frequency):
    return 20 * np.log10(abs(value(size, frequency)))


def table(title, row, rows=ROWS):
    return "\n".join([title, *(",".join(f"{cell:.9g}" for cell in row(*pair)) for pair in rows)]).lstrip() + "\n"


def cst(title, function, others="w=1", trace="SZmax(1),Zmax(1)", sizes=SHUFFLED):
    return "".join(
        "#Parameters = "
        f'{{Mesh Pass={run % 3 + 2}; Lr={size}; r2={0.85 * size}; theta=0; freq=9; {others}}}\n#"Frequency / '
        f'GHz"\t"{trace} ({run}) [{title}]"\n#'
        + "-" * 50
        + "".join(f"\n{frequency + run * 1e-8:.9f}\t{function(size, frequency):.9f}" for frequency in FREQUENCIES)
        + "\n"
        for run, size in enumerate(sizes, 1)
    )


def older_cst(suffix, function):
    return "".join(
        f"        Frequency / MHz                Lr={size}/{suffix}\r\n{'-' * 70}\r\n"
        + "".join(f"{1000 * frequency:22}{function(size, frequency):30.8f}\r\n" for frequency in FREQUENCIES)
        + "\r\n"
        for size in SHUFFLED
    )


CLEAN = table("size_mm,frequency_ghz,phase_deg,magnitude", lambda s, f: (s, f, deg(s, f), abs(value(s, f))))
HFSS = "S(FloquetPort1:1,FloquetPort1:1)"
LAYOUTS = {
    "clean": ([CLEAN], {}),
    "unwrapped and repeated": (
        [table("Lr (mm),Freq (GHz),Phase (deg)", lambda s, f: (s, f, phase(s, f)), ROWS + ROWS[:5])],
        {},
    ),
    "radians, hertz, mils": (
        [table("phase_rad,f [Hz],L [mil]", lambda s, f: (np.radians(deg(s, f)), f * 1e9, s / 0.0254))],
        {},
    ),
    "real and imaginary, inches": (
        [table("L [in],Freq [MHz],Re,Im", lambda s, f: (s / 25.4, f * 1e3, value(s, f).real, value(s, f).imag))],
        {},
    ),
    "unit row": ([table("Lr,Frequency,Phase\num,GHz,deg", lambda s, f: (s * 1e3, f, deg(s, f)))], {}),
    "numpy": ([table("# size,freq_ghz,phase", lambda s, f: (s, f, deg(s, f))).replace(",", " ")], {}),
    "column a frequency": (
        [table("Lr,8.5 GHz,9 GHz,phase_9p5GHz", lambda s: (s, *(deg(s, f) for f in FREQUENCIES)), SIZES[:, None])],
        {},
    ),
    "no titles": (
        [table("", lambda s: (s, *(deg(s, f) for f in FREQUENCIES)), SIZES[:, None])],
        {"columns": ["size", "8.5GHz", "9GHz", "9.5GHz"]},
    ),
    "opposite sign, far port": (
        [table("size,freq_ghz,phase", lambda s, f: (s, f, float(wrap_deg(-phase(s, f) + 720 * 7 * f / 299.792458))))],
        {"opposite_sign": True, "reference_shift_mm": 7},
    ),
    "cst, two files": (
        [
            cst("Phase in Degrees", deg) + cst("Phase in Degrees", lambda s, f: 77, trace="SZmax(2),Zmax(1)"),
            cst("Magnitude", decibels) + cst("Magnitude", lambda s, f: -3, others="w=2", sizes=[3.0]),
        ],
        {"size": "lr", "where": {"w": 1}},
    ),
    "cst, parts": (
        [cst("Real Part", lambda *p: value(*p).real) + cst("Imaginary Part", lambda *p: value(*p).imag)],
        {"size": "Lr"},
    ),
    "cst, older": ([older_cst("arg,degrees", deg), older_cst("abs,dB", decibels)], {}),
    "hfss long": (
        [
            table(
                f'"$Lr [mm]","Freq [GHz]","Theta [deg]","dB({HFSS}) []","ang_deg({HFSS}) [deg]"',
                lambda s, f: (s, f, 0, decibels(s, f), deg(s, f)),
            )
        ],
        {},
    ),
    "hfss wide": (
        [
            table(
                '"Freq [GHz]",'
                + ",".join(f"\"cang_deg({HFSS}) [deg] - Lr='{size * 1000:g}um' w='1mm'\"" for size in SHUFFLED),
                lambda f: (f, *(phase(s, f) for s in SHUFFLED)),
                FREQUENCIES[:, None],
            )
        ],
        {},
    ),
    "digitiser": (
        [
            table(
                "8.5 GHz,,9 GHz,,9.5 GHz,\nX,Y,X,Y,X,Y",
                lambda s: [v for f in FREQUENCIES for v in (s, phase(s, f))],
                SHUFFLED[:, None],
            )
            + "1.5,170,,,,\n"
        ],
        {},
    ),
}
PERSIAN = str.maketrans("0123456789.", "".join(map(chr, range(0x6F0, 0x6FA))) + "\u066b")
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.replace("phase_deg", "Phase (\u00b0)").replace("\n", "\r\n").encode("cp1252"),
    "semicolons": lambda text: ("sep=;\n" + text.replace(",", ";").replace(".", ",")).encode(),
    "quoted commas": lambda text: re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', text).encode(),
    "titles and blanks": lambda text: (
        "Sweep 3, March 2024,,\n\n" + text.replace("\n", "\n,,,\n", 4) + "\nEnd\n"
    ).encode(),
    "capitals": lambda text: text.upper().encode(),
    "minus": lambda text: text.replace("-", "\u2212").encode(),
    "persian": lambda text: text.translate(PERSIAN).encode(),
    "old mac, padded": lambda text: text.replace(",", " , ").replace("\n", "\r").encode(),
    "index column": lambda text: "".join(f"{i or ''},{line}\n" for i, line in enumerate(text.splitlines())).encode(),
}


def read(folder, *contents, **selectors):
    files = [folder / f"file{'abcdefgh'[i]}.txt" for i in range(len(contents))]
    for file, content in zip(files, contents, strict=True):
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_curve(CurveSource(files=files, **selectors))


def assert_is_the_curve(curve, frequencies=FREQUENCIES):
    assert np.allclose(curve.sizes_mm, SIZES) and np.allclose(curve.frequencies_ghz, frequencies)
    error = curve.phase_deg[0, 0, 0] - phase(SIZES, np.array(frequencies)[:, None])
    assert np.ptp(error) < 1e-3 and abs(wrap_deg(error[0, 0])) < 1e-3
    assert (curve.magnitude == 1).all() or np.allclose(curve.magnitude, 1 - SIZES / 50)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_curve(tmp_path, name):
    contents, selectors = LAYOUTS[name]
    reading = read(tmp_path, *contents, **selectors)
    assert_is_the_curve(reading.curve)
    assert not reading.warnings
    assert (reading.curve.magnitude < 1).all() == name.startswith(("clean", "real", "cst", "hfss long"))


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_curve(tmp_path, name):
    assert_is_the_curve(read(tmp_path, SAVED[name](CLEAN)).curve)


def test_navigator_table_equals_the_sweep_at_its_frequency(tmp_path):
    rows = [f'"{run}","{size}","1","{deg(size, 9):.6g}"' for run, size in enumerate(SHUFFLED, 1)] + [
        '"0","","",""',
        '"99","6","1",""',
    ]
    navigator = "\n".join([' 3D Run ID,Lr,w,"Tables\\0D Results\\SZmax(1),Zmax(1)_0D_yAtX"', *rows])
    reading = read(tmp_path, navigator, frequency_ghz=9)
    assert_is_the_curve(reading.curve, [9])
    assert "dropped 2 empty results" in reading.account
    for frequency in (9, 9.2):
        assert_is_the_curve(
            read(tmp_path, cst("Phase in Degrees", deg), size="Lr", frequency_ghz=frequency).curve, [frequency]
        )


@pytest.mark.parametrize(
    ("ports", "form", "version"), [(1, "ma", "1.0"), (2, "db", "1.0"), (4, "ri", "1.0"), (2, "ri", "2.0")]
)
def test_touchstone_sets_written_by_scikit_rf(tmp_path, ports, form, version):
    for run, size in enumerate(SHUFFLED):
        s = np.full((3, ports, ports), 0.01j)
        s[:, -1, -1] = value(size, FREQUENCIES)
        network = skrf.Network(frequency=skrf.Frequency.from_f(FREQUENCIES * 1e3, unit="MHz"), s=s, name="cell")
        text = network.write_touchstone(form=form, version=version, return_string=True)
        (tmp_path / f"run{run}.snp").write_text(f"! Parameters = {{port_h=12; Lr={size}}}\n{text}")
    assert_is_the_curve(read_curve(CurveSource(files=[tmp_path / "*.snp"], trace=f"S{ports}{ports}")).curve)


def test_sizes_in_file_names_and_runs_on_their_own_frequencies(tmp_path):
    for run, size in enumerate(SIZES):
        frequencies = FREQUENCIES if run == 0 else np.linspace(8.4 - run / 100, 9.6 + run / 90, 7)
        (tmp_path / f"cell3_{size:g}.txt").write_text("".join(f"{f}\t{deg(size, f)}\n" for f in frequencies))
    source = CurveSource(files=[tmp_path / "*.txt"], size="filename", columns=["freq_ghz", "phase"])
    assert_is_the_curve(read_curve(source).curve)


def test_workbook_with_notes_and_a_choice_of_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for title in ("TE", "copy"):
        sheet = book.create_sheet(title)
        for row in [
            ["Sweep"],
            [],
            [None, "Lr (mm)", *(f"{f} GHz" for f in FREQUENCIES)],
            *([None, s, *(deg(s, f) for f in FREQUENCIES)] for s in SIZES),
        ]:
            sheet.append(row)
        book.save(tmp_path / f"{title}.xlsx")
    assert_is_the_curve(read_curve(CurveSource(files=[tmp_path / "TE.xlsx"])).curve)
    with pytest.raises(InputError, match="--sheet"):
        read_curve(CurveSource(files=[tmp_path / "copy.xlsx"]))
    sheet["XFD1000000"] = 1
    book.save(tmp_path / "vast.xlsx")
    with pytest.raises(InputError, match="limit"):
        read_curve(CurveSource(files=[tmp_path / "vast.xlsx"]))


def test_only_the_last_mesh_pass_of_each_run_counts(tmp_path):
    first_pass = re.sub(r"Pass=\d", "Pass=1", cst("Phase in Degrees", lambda s, f: 33))
    assert_is_the_curve(read(tmp_path, cst("Phase in Degrees", deg) + first_pass, size="Lr").curve)


def test_a_column_for_each_angle(tmp_path):
    text = table("Lr,0 deg,20 deg,theta=40", lambda s: (s, deg(s, 9), deg(s, 9.2), deg(s, 9.5)), SIZES[:, None])
    curve = read(tmp_path, text, frequency_ghz=9).curve
    assert curve.theta_deg.tolist() == [0, 20, 40]
    assert np.allclose(curve.phase_deg[:, 0, 0, 0], phase(SIZES, np.array([[9], [9.2], [9.5]])))


def test_our_own_file_comes_back_whole_also_through_a_spreadsheet(tmp_path):
    curve = bundled_curve()
    write_curve(curve, tmp_path / "c.csv")
    text = (tmp_path / "c.csv").read_text()
    notes = [line for line in text.splitlines() if line.startswith("#")]
    european = "\n".join(notes).replace(",", ";") + text[len("\n".join(notes)) :].replace(",", ";").replace(".", ",")
    for content in (text, european):
        again = read(tmp_path, content).curve
        assert (again.cell, again.source, again.polarizations) == (curve.cell, curve.source, ("TE", "TM"))
        assert all(
            np.allclose(getattr(again, name), getattr(curve, name)) for name in ("phase_deg", "magnitude", "cross")
        )


@pytest.mark.parametrize(
    ("content", "selectors", "words"),
    [
        (cst("Phase in Degrees", deg), {}, "Lr (15 values), r2 (15 values). Say which, as with --size Lr"),
        (cst("Phase in Degrees", deg) + cst("Phase in Degrees", deg, "w=2", sizes=[6]), {"size": "Lr"}, "--where w=1"),
        (cst("Phase in Degrees", deg) + cst("Phase in Degrees", deg, trace="SZmax(2),Zmax(2)"), {}, "--trace"),
        (cst("Phase in Degrees", deg), {"size": "Lr", "where": {"w": 3}}, "no run has w = 3"),
        (cst("Phase in Degrees", deg), {"size": "Lr", "frequency_ghz": 12}, "no sweep at 12 GHz"),
        (cst("Phase in Degrees", deg, sizes=[2]), {}, "no parameter varies"),
        (cst("Magnitude", decibels), {}, "but no phase"),
        (cst("Phase in Degrees", deg)[:-16], {"size": "Lr"}, "does not match its 2 titles"),
        ("size,phase\n2,90\n3,40\n", {}, "--frequency"),
        ("size,dB20(S11)\n2,-1\n3,-40\n", {"frequency_ghz": 9}, "but no phase"),
        ("size,transmission phase\n2,90\n3,40\n", {"frequency_ghz": 9}, "lacks the phase of a co-polar reflection"),
        ("size,phase\n2,1.5\n3,-0.4\n", {"frequency_ghz": 9}, "--phase-unit"),
        ("Lr,8.5,9\n2,90,80\n3,40,30\n", {}, "--columns"),
        ("2,90,80,70\n3,40,30,20\n", {}, "--columns"),
        ("size,phase\n2,5,90,1\n3,5,40,2\n", {"frequency_ghz": 9}, "line 2 has more cells"),
        ("size;phase\n1.200;90,5\n1.300;40,1\n", {"frequency_ghz": 9}, "decimal mark"),
        ("size,phase\n2,90\n2.5,6O\n3,40\n4,0\n", {"frequency_ghz": 9}, "line 3: '6O'"),
        ("size,phase\n2,9O\n2.5,60\n3,40\n4,0\n", {"frequency_ghz": 9}, "line 2: '9O'"),
        ("size,phase\nabc,90\n2.5,60\n3,40\n4,0\n", {"frequency_ghz": 9}, "line 2: 'abc'"),
        ("size,f_ghz,phase\n2,9,(10)\n3,9,(50)\n4,9,(90)\n", {}, "'(10)'"),
        ("size,phase\n2,90\n3,40\n2,10\n", {"frequency_ghz": 9}, "two values of phase"),
        ("size,phase,magnitude\n2,90,99\n3,40,97\n", {"frequency_ghz": 9}, "passive"),
    ],
)
def test_what_is_ambiguous_or_lacking_is_named(tmp_path, content, selectors, words):
    with pytest.raises(InputError) as raised:
        read(tmp_path, content, **selectors)
    assert words in str(raised.value) and str(raised.value).endswith("See docs/importing.md.")


def test_rising_phase_and_coarse_steps_are_warned_of(tmp_path):
    assert "rises" in read(tmp_path, "2,-90\n3,-40\n4,30\n", frequency_ghz=9).warnings[0].message
    coarse = read(tmp_path, "2,170\n3,150\n4,-70\n5,-110\n6,-120\n", frequency_ghz=9)
    assert "too coarse" in coarse.warnings[0].message and coarse.curve.phase_deg.ravel()[-1] == -120


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_curve(CurveSource(files=[tmp_path / "big.csv"]))


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 30),
        st.binary(max_size=4) | st.text('-.,;e9"\n\t #=', max_size=5).map(str.encode),
    ),
    max_size=5,
)


def edited(text, edits):
    data = bytearray(text.encode())
    for place, cut, new in edits:
        data[int(place * len(data)) : int(place * len(data)) + cut] = new
    return bytes(data)


@settings(max_examples=400)
@given(st.sampled_from(list(LAYOUTS)), EDITS, st.none() | st.binary(max_size=60))
def test_whatever_the_bytes_the_reader_gives_a_curve_or_our_error(tmp_path_factory, name, edits, noise):
    (first, *rest), selectors = LAYOUTS[name]
    with contextlib.suppress(InputError):
        curve = read(
            tmp_path_factory.mktemp("any"),
            noise if noise and len(noise) % 4 == 0 else edited(first, edits),
            *rest,
            **selectors,
        ).curve
        assert (
            np.isfinite(curve.phase_deg).all()
            and np.isfinite(curve.magnitude).all()
            and (np.diff(curve.sizes_mm) > 0).all()
        )


def test_command_shows_its_reading_and_a_design_takes_the_same_selectors(run):
    Path("data").mkdir()
    Path("data/new.txt").write_text(cst("Phase in Degrees", deg) + cst("Phase in Degrees", deg, "w=2", sizes=[3]))
    status, output, _ = run("curve", "data/new.txt", "-o", "c.csv", "--size", "Lr", "--where", "w=1")
    assert status == 0 and Path("c.png").exists()
    assert all(
        words in output
        for words in ("CST ASCII", "r2 follows the size", "kept w = 1", "3 frequencies", "phase span 526")
    )
    assert_is_the_curve(read_curve(CurveSource(files=["c.csv"])).curve)
    Path("d.toml").write_text('[element]\nkind = "hex-rings"\n[element.curve]\nfiles = "data\\new.txt"\nsize = "Lr"\n')
    assert_refused(run("build", "d.toml"), 'where = { "w" = 1 } in [element.curve]')
    Path("d.toml").write_text(Path("d.toml").read_text() + "where = { w = 1 }\n")
    assert_is_the_curve(make_layout(load_design("d.toml")).curve)
    assert_refused(run("curve", "c.csv", "-o", "c.csv"), "is an input")
    Path("figure.png").write_bytes(b"the user's own")
    assert_refused(run("curve", "c.csv", "-o", "figure.csv"), "not one of our pictures")
    assert run("curve", "data/new.txt", "-o", "c.csv", "--size", "Lr", "--where", "w=1")[0] == 0


@pytest.mark.parametrize(("stretch", "status"), [(1.0, 0), (0.9, 1)])
def test_our_solver_exposes_a_curve_of_another_geometry(run, stretch, status):
    curve = bundled_curve()
    write_curve_file(Path("u.csv"), stretch * curve.sizes_mm[5::5], curve.phase_deg[0, 0, 0, 6, 5::5] + 70)
    found, output, _ = run("curve", "u.csv", "-o", "c.csv", "--design", "dual-beam")
    assert found == status and ("another geometry" in output) == bool(status)
    assert status or "constant +70 deg" in output


def test_titles_on_two_lines_stay_over_their_columns(tmp_path):
    head = (
        f"{'=' * 80}\nANSOFT      01/02/25\n\n{'-' * 80}\n{'Freq [GHz]':>14}"
        + f"{'ang_deg(S(1,1)) [deg]':>28}" * SIZES.size
    )
    head += "\n" + " " * 14 + "".join(f"{f'Lr={chr(39)}{size}mm{chr(39)} w=1mm':>28}" for size in SIZES)
    body = "".join(f"\n{f:14.6f}" + "".join(f"{deg(size, f):28.6f}" for size in SIZES) for f in FREQUENCIES)
    assert_is_the_curve(read(tmp_path, head + body).curve)


@pytest.mark.parametrize("kind", ["Re/Im", "Real"])
def test_curves_copied_from_cst(tmp_path, kind):
    text = "CST XY Data Exchange Format V2\n\nTitle = S-Parameters [Phase in Degrees]\nXlabel = Frequency / GHz\n"
    for size in SHUFFLED:
        text += f"\nCurvelabel = SZmax(1),Zmax(1)_(Lr={size})\nNpoints = 3\nData type = {kind}\n\n"
        for f in FREQUENCIES:
            text += (
                f"{f}\t{deg(size, f)}\n" if kind == "Real" else f"{f}\t{value(size, f).real}\t{value(size, f).imag}\n"
            )
    assert_is_the_curve(read(tmp_path, text).curve)
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, text.rstrip().rpartition("\n")[0])


def test_the_diagonal_of_a_sweep_of_two_sides(tmp_path):
    runs = [(a, b, f) for a, f in ROWS for b in SIZES]
    text = table("a [mm],b [um],Freq [GHz],Phase [deg]", lambda a, b, f: (a, b * 1e3, f, deg(2 * a - b, f)), runs)
    assert_is_the_curve(read(tmp_path, text, where={"b": "a"}).curve)
    assert_is_the_curve(read(tmp_path, text, where={"b": "A"}, size="b").curve)


def test_untitled_frequencies_are_not_silently_taken_for_sizes(tmp_path):
    text = "".join(f"{f:.1f}\t{deg(3, f)}\n" for f in np.arange(8, 10, 0.2))
    with pytest.raises(InputError, match=r"are sizes.*--frequency 9.*are frequencies.*--columns frequency,phase"):
        read(tmp_path, text)
    assert "are frequencies" in read(tmp_path, text, frequency_ghz=9).warnings[0].message


def test_titles_in_another_language_point_to_columns(tmp_path):
    titles = "lado,Frequency,Fase_Co_deg,Magnitud_Co_dB,Fase_Cross_deg,Magnitud_Cross_dB"
    text = table(titles, lambda s, f: (s, f * 1e9, deg(s, f), decibels(s, f), 9 * s, -55))
    with pytest.raises(InputError, match=r"Fase_Co_deg.*--columns"):
        read(tmp_path, text)
    assert_is_the_curve(read(tmp_path, text, columns=["size", "frequency", "phase", "magnitude", "-", "-"]).curve)


@pytest.mark.parametrize("negative", [1, 5])
def test_a_bracketed_number_is_the_one_blamed(tmp_path, negative):
    rows = [f"{size},9,{f'({size}.5)' if size > 7 - negative else 40}" for size in range(8)]
    with pytest.raises(InputError, match=rf"line {10 - negative}: '\({8 - negative}.5\)'.*minus sign"):
        read(tmp_path, "\n".join(["Lr (mm),Frequency (GHz),Phase (deg)", *rows]))


def test_other_programs_binary_files_are_named(tmp_path):
    scipy.io.savemat(tmp_path / "c.mat", {"size": SIZES})
    np.save(tmp_path / "c.npy", SIZES)
    for name, words in (("c.mat", "MATLAB.*writetable"), ("c.npy", "savetxt")):
        with pytest.raises(InputError, match=words):
            read_curve(CurveSource(files=[tmp_path / name]))


@pytest.mark.parametrize(
    ("name", "encoding"), [("\u0410\u043d\u0442", "cp1251"), ("\u5929\u7ebf", "gbk"), ("\uc548\ud14c", "cp949")]
)
def test_a_guessed_encoding_is_told_where_it_can_matter(tmp_path, name, encoding):
    for text, saved, told in (
        (f'name = "{name}"', encoding, True),
        (f'name = "{name}"', "utf-8", False),
        (f"format = 1 # {name}", encoding, False),
    ):
        (tmp_path / "d.toml").write_text(text, encoding=saved)
        assert (
            any("encoding was guessed" in f.message for f in make_layout(load_design(tmp_path / "d.toml")).findings)
            == told
        )
    assert "guessed" in read(tmp_path, CLEAN.replace("size_mm", f"{name} (mm)").encode(encoding)).account[1]
