"""What is found with less work is the same as what the plain way finds."""

import subprocess
import sys
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import pytest

from ra_layout import Design, far_field, make_layout
from ra_layout.element.curve_source import CurveSource
from ra_layout.pipeline.curves.bundled import BUNDLED, bundled_curve
from ra_layout.pipeline.solving.full_wave import simulate_channels
from ra_layout.pipeline.writing.head_start import HeadStart
from ra_layout.radiation.beamwidths import Arc, beamwidths_deg
from ra_layout.radiation.radiator import Radiator
from ra_layout.radiation.reflection import light
from ra_layout.readers.curve_files import read_curve
from ra_layout.writers.summaries.full_wave import summarise_full_wave
from ra_layout.writers.tables.rows import TextColumn, text_rows


def test_the_bundled_curve_is_what_the_reader_of_any_file_makes_of_it():
    read = read_curve(CurveSource(files=(Path(__file__).parents[1] / "element_data" / BUNDLED,))).curve
    for field in fields(read):
        np.testing.assert_equal(getattr(bundled_curve(), field.name), getattr(read, field.name), field.name)


@dataclass(frozen=True, eq=False)
class Lopsided(Radiator):
    """A peak at u = 0.2, whose power halves at these distances in u below it and above it."""

    below: float
    above: float
    resolution = 0.02

    def fields(self, uv):
        offset = uv[..., 0] - 0.2
        power = 0.5 ** (offset / np.where(offset < 0, self.below, self.above)) ** 2
        return np.stack([np.sqrt(power), 0 * power])


@pytest.mark.parametrize(("below", "above"), [(0.01, 0.012), (0.01, 0.5), (0.7, 0.01), (0.01, 0.9), (1.3, 0.01)])
def test_a_beamwidth_is_found_however_far_out_either_flank_lies(below, above):
    along_x = Arc(np.array([1.0, 0.0]), np.zeros(2), np.degrees(np.arcsin(0.2)))
    (width_deg,) = beamwidths_deg(Lopsided(9.0, "y", below, above), [along_x])
    if below > 1.2 or above > 0.8:
        assert width_deg is None
    else:
        assert width_deg == pytest.approx(np.degrees(np.arcsin(0.2 + above) - np.arcsin(0.2 - below)), rel=5e-3)


@pytest.fixture(scope="module")
def layout():
    beam = {"method": "single", "beams_deg": [(25, 40)]}
    return make_layout(Design(aperture={"shape": "rectangle", "size_mm": (132, 96)}, pattern=beam))


@pytest.mark.parametrize("polarization", ["x", "y", "rhcp"])
@pytest.mark.parametrize("directions", [7, 400])
def test_the_co_polar_field_alone_is_that_of_the_pair(layout, polarization, directions):
    radiator = replace(far_field(layout).radiator, polarization=polarization)
    uv = np.random.default_rng(0).uniform(-0.7, 0.7, (directions, 2))
    assert np.array_equal(radiator.co_polar(uv), radiator.fields(uv)[0])


def test_cells_that_are_lit_again_from_elsewhere_get_their_new_angles(layout):
    moved = replace(layout, feed=replace(layout.feed, shift_mm=(40.0, -15.0, 0.0)))
    light(layout, 9.0)
    never_lit = replace(moved, curve=replace(layout.curve))
    assert np.array_equal(light(moved, 9.0).weights, light(never_lit, 9.0).weights)
    assert not np.allclose(light(moved, 9.0).weights, light(layout, 9.0).weights)


def test_rows_of_text_are_those_of_formatting_each_cell(monkeypatch):
    monkeypatch.setattr("ra_layout.writers.tables.rows._ROWS_AT_ONCE", 2)
    numbers = TextColumn(np.array([1.5, np.nan, -1e-6, 1.5, 12345.678]), "%.10g")
    words = TextColumn(np.array(["TM", "TE", "", "TE", "TM"]), "%s")
    assert "".join(text_rows([numbers, words], ",a\n")) == "1.5,TM,a\n,TE,a\n-1e-06,,a\n1.5,TE,a\n12345.678,TM,a\n"


def test_the_figures_that_were_found_during_a_solve_are_not_found_again(layout, forbid):
    chores = []

    class AtOnce:
        def submit(self, chore, *arguments):
            chores.append(arguments)
            chore(*arguments)

    stages = []
    ahead = HeadStart(AtOnce(), lambda stage, *_: stages.append(stage))
    solved = simulate_channels([layout], [9.0], ahead.progress, on_solved=ahead.on_solved)
    assert chores[0] == ("ra_layout.writers.pictures.files",) and stages
    unaided = summarise_full_wave(replace(solved, layout=replace(layout)))
    for name in ("describe_lobes", "all_peaks", "crosspol_in_beam_db"):
        forbid(f"ra_layout.radiation.far_field.{name}")
    assert summarise_full_wave(solved) == unaided


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        (
            "pipeline.simulating",
            ("matplotlib", "ezdxf", "ra_layout.readers.artwork_files", "ra_layout.writers.drawings"),
        ),
        ("pipeline.solving.dispatch", ("ra_layout.readers", "ra_layout.writers")),
    ],
)
def test_a_solve_does_not_import_what_it_will_not_use(module, unwanted):
    code = f"import sys, ra_layout.{module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "ra_layout.solver.finite.solve" in loaded and not set(unwanted) & set(loaded)
