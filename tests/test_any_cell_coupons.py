"""Coupons of a cell with several variables on an oblong lattice, and the cells that a guide cannot stand for."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

from ra_layout import Design, InputError, load_design
from ra_layout.layout.simulator import choose_guide
from ra_layout.pipeline.delivery.fingerprints import Fingerprints
from ra_layout.solver.accuracy import PRESETS
from ra_layout.solver.periodic.guide import guide_s11
from studies.guide import write_s1p
from tests.any_cells import design_of
from tests.layouts import assert_refused
from tests.other_readers import gerbonara_area, gerbonara_read

OBLONG = """band_ghz = [8.8, 9.2]
aperture.pitch_mm = [13, 11]
element = {kind = "rectangle", variables = {size_x_mm = [6, 8], size_y_mm = [7.5, 8.5]}}
layers = [{thickness_mm = 1.524, permittivity = 3.55}]
solver.accuracy = "draft"
"""


@pytest.mark.parametrize(("polarization", "inside_mm"), [("y", (26, 11)), ("x", (22, 13))])
def test_the_guide_holds_whole_cells_of_an_oblong_lattice(polarization, inside_mm):
    design = design_of("rectangle", aperture={"pitch_mm": [13, 11]}, feed={"polarization": polarization})
    assert choose_guide(design, (8.8, 9.2)).inside_mm == inside_mm


@pytest.mark.parametrize(
    ("name", "words"),
    [("triangular", "run through the elements"), ("kite", "mirror image"), ("turned", "turn_deg = 0")],
)
def test_an_array_that_the_walls_cannot_mirror_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        choose_guide(design_of(name), (8.8, 9.2))


def test_values_that_the_element_lacks_are_refused(run):
    Path("d.toml").write_text(OBLONG)
    assert_refused(run("coupon", "d.toml", "--sizes", "7,8"), "--sizes", "size_x_mm, size_y_mm")
    assert_refused(run("coupon", "d.toml", "--values", "size_x_mm=6:8:0.2", "--values", "size_y_mm=7:10:0.5"), "77")


def test_the_coupons_fingerprint_covers_the_lattice():
    apertures = [{}, {"lattice": "triangular"}, {"pitch_mm": [12, 13]}, {"diameter_mm": 100}]
    square, *others, smaller = (Fingerprints.of(Design(aperture=aperture)).coupons for aperture in apertures)
    assert square == smaller and len({square, *others}) == 3


@pytest.mark.slow
def test_coupons_in_two_variables_are_drawn_and_fitted(run):
    Path("d.toml").write_text(OBLONG)
    asked = ("--values", "size_x_mm=6,8", "--values", "size_y_mm=7.5,8.5")
    status, output, _ = run("coupon", "d.toml", "-o", "out", *asked)
    assert status == 0 and "size_x = 6, 6, 8, 8 mm; size_y = 7.5, 8.5, 7.5, 8.5 mm" in " ".join(output.split())
    values = np.array([[6, 7.5], [6, 8.5], [8, 7.5], [8, 8.5]])
    corners = np.array(
        [(line.x1, line.y1) for line in gerbonara_read("out/coupons.zip", "coupon_outlines.gm2").objects]
    )
    copper = gerbonara_area("out/coupons.zip")
    for piece, sides_mm in zip(shapely.polygons(corners.reshape(-1, 4, 2)), values, strict=True):
        assert np.ptp(piece.exterior.coords, axis=0) == pytest.approx((25.95, 10.95))
        assert np.ptp(shapely.get_coordinates(copper & piece), axis=0) == pytest.approx(np.add(sides_mm, [13, 0]))
    table = np.genfromtxt("out/coupons.csv", delimiter=",", names=True)
    assert np.unique(np.column_stack([table["size_x_mm"], table["size_y_mm"]]), axis=0).tolist() == values.tolist()

    Path("made.toml").write_text(OBLONG.replace("3.55", "3.7"))
    made, frequencies = load_design("made.toml"), np.linspace(8.8, 9.2, 5)
    (s11,) = guide_s11([made.cell], choose_guide(made, (8.8, 9.2)), values, frequencies, PRESETS["draft"])
    for name, row in zip(("short", "c1", "c2", "c3", "c4"), [-np.ones(5, complex), *s11], strict=True):
        write_s1p(Path(f"{name}.s1p"), frequencies, row)
    assert run("coupon", "d.toml", "-o", "out", *asked, "--measured", "c?.s1p", "--short", "short.s1p")[0] == 0
    permittivity = json.loads(Path("out/coupons_fit.json").read_text())["values"][0]
    assert permittivity["keys"]["layers[1].permittivity"] == pytest.approx(3.7, abs=0.02)
