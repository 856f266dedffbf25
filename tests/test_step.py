"""`antenna.step`, as gmsh reads and meshes it."""

import re
import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
import shapely

from ra_layout import Design, InputError, build
from ra_layout.element.families import FAMILIES
from ra_layout.feed.horn import design_horn, phase_centre_mm
from ra_layout.feed.placement import feed_axes
from ra_layout.writers.drawings.gds import write_gds
from ra_layout.writers.step import MAX_MEGABYTES, MAX_PLACEMENTS, admit_step_file, most_cells, write_step
from tests.any_cells import CELLS, design_of, tables_of
from tests.layouts import assert_refused, random_layout
from tests.other_readers import assert_same_area, klayout_area

SMALL = {"shape": "rectangle", "size_mm": (36, 24.1)}


@dataclass(frozen=True)
class Piece:
    dimension: int
    tag: int
    name: str
    low_mm: np.ndarray
    high_mm: np.ndarray
    measure: float
    """Its volume, or a sheet's area."""


@pytest.fixture
def gmsh(gmsh):
    pytest.importorskip("OCP", reason="needs the extra `step`")
    return gmsh


def read(gmsh, path):
    """Every solid, and every face that bounds none, by the last part of its name."""
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    gmsh.model.occ.importShapes(str(path), highestDimOnly=False)
    gmsh.model.occ.synchronize()
    sheets = [face for face in gmsh.model.getEntities(2) if not len(gmsh.model.getAdjacencies(*face)[0])]
    return [
        Piece(
            *entity,
            gmsh.model.getEntityName(*entity).rpartition("/")[2],
            *np.reshape(gmsh.model.getBoundingBox(*entity), (2, 3)),
            gmsh.model.occ.getMass(*entity),
        )
        for entity in (*gmsh.model.getEntities(3), *sheets)
    ]


def mesh(gmsh, dimension):
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 60)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.model.mesh.generate(dimension)


def corners_mm(gmsh, dimension, tag):
    """[triangle or tetrahedron, corner, axis]."""
    _, coordinates, _ = gmsh.model.mesh.getNodesByElementType({2: 2, 3: 4}[dimension], tag, False)
    return coordinates.reshape(-1, dimension + 1, 3)


def footprint(gmsh, pieces):
    """Of their lowest faces."""
    triangles = []
    for piece in pieces:
        faces = [piece.tag] if piece.dimension == 2 else gmsh.model.getAdjacencies(3, piece.tag)[1]
        corners = np.concatenate([corners_mm(gmsh, 2, face) for face in faces])
        triangles.append(corners[(corners[..., 2] < piece.low_mm[2] + 1e-4).all(axis=1)][..., :2])
    return shapely.union_all(shapely.polygons(np.concatenate(triangles)))


def written(gmsh, folder, **tables):
    layout = random_layout(**{"aperture": SMALL} | tables)
    write_step(layout, folder / "antenna.step")
    return layout, read(gmsh, folder / "antenna.step")


@pytest.mark.parametrize("copper", ["sheet", "thick"])
@pytest.mark.parametrize("kind", sorted({*FAMILIES, *CELLS}))
def test_each_sheet_has_the_copper_of_the_gds(gmsh, tmp_path, kind, copper):
    cover = [{"thickness_mm": 0.5, "permittivity": 3}] if kind == "stacked-patches" else []
    tables = tables_of(kind, aperture=SMALL) if kind in CELLS else {"element": {"kind": kind}}
    layout, pieces = written(gmsh, tmp_path, **tables, cover=cover, cst={"copper": copper, "horn": False})
    write_gds(layout, tmp_path / "layout.gds")
    mesh(gmsh, 2)
    has_arcs = any(part.has_arcs for part in layout.stamps[0].parts)
    thickness_mm = 0.018 if copper == "thick" else 0.0
    for sheet, layer, z_mm in zip(layout.design.cell.sheets, ("1/0", "12/0"), (0.0, -1.524), strict=False):
        z_mm -= 0.5 if cover else 0.0
        drawn = klayout_area(tmp_path / "layout.gds", layer)
        ours = [piece for piece in pieces if piece.name.startswith(f"copper_sheet{sheet}_")]
        heights_mm = [(piece.low_mm[2], piece.high_mm[2]) for piece in ours]
        assert np.allclose(heights_mm, (z_mm, z_mm + thickness_mm), atol=1e-5)
        assert sum(piece.measure for piece in ours) / (thickness_mm or 1) == pytest.approx(drawn.area, rel=1e-3)
        assert_same_area(footprint(gmsh, ours), drawn, 0.01 if has_arcs else 1e-4)


@pytest.mark.parametrize("aperture", [SMALL, {"diameter_mm": 40}, {"shape": "ellipse", "size_mm": (48, 30)}])
def test_the_solids_are_named_closed_and_of_the_right_volume(gmsh, tmp_path, aperture):
    """Only a valid solid can be filled with tetrahedra, whose volumes then add up to its own."""
    layout, pieces = written(gmsh, tmp_path, aperture=aperture, cst={"rim_height_mm": 8})
    solids = {piece.name: piece for piece in pieces if piece.dimension == 3}
    spacers = [f"layer2_spacer{number}" for number in (1, 2, 3, 4)]
    assert set(solids) == {"board_layer1_er3p55_tand0p0027", "ground", "rim", "horn", *spacers}
    assert {re.sub(r"_size.*", "", piece.name) for piece in pieces if piece.dimension == 2} == {
        *("copper_sheet1", "copper_sheet1_mark", "port")
    }
    outline = shapely.Polygon(layout.board.outline_mm)
    drilled_mm2 = outline.area - 4 * np.pi * 1.6**2
    belt_mm2 = outline.buffer(1, join_style="mitre").area - outline.area
    for name, area_mm2, heights_mm in [
        ("board_layer1_er3p55_tand0p0027", drilled_mm2, (-1.524, 0)),
        ("ground", drilled_mm2, (-4.048, -3.048)),
        ("rim", belt_mm2, (-4.048, 8)),
        *((spacer, np.pi * (2.6**2 - 1.6**2), (-3.048, -1.524)) for spacer in spacers),
    ]:
        assert (solids[name].low_mm[2], solids[name].high_mm[2]) == pytest.approx(heights_mm, abs=1e-5)
        assert solids[name].measure == pytest.approx(area_mm2 * np.ptp(heights_mm), rel=1e-3)
    seats_mm = [gmsh.model.occ.getCenterOfMass(3, solids[spacer].tag)[:2] for spacer in spacers]
    assert np.allclose(seats_mm, layout.board.holes_mm)
    mesh(gmsh, 3)
    for solid in solids.values():
        corners = corners_mm(gmsh, 3, solid.tag)
        filled_mm3 = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 6
        assert filled_mm3 == pytest.approx(solid.measure, rel=0.01), solid.name


@pytest.mark.parametrize(
    ("position", "polarization"),
    [((0, 0, 124.8), "y"), ((0, -50, 110), "x"), ((30, -40, 99), "y"), ((-9, 7, 90), "x")],
)
def test_the_horn_is_hollow_and_faces_the_array_from_the_focus(gmsh, tmp_path, position, polarization):
    layout, pieces = written(gmsh, tmp_path, feed={"position_mm": position, "polarization": polarization})
    horn, port = (next(piece for piece in pieces if piece.name == name) for name in ("horn", "port"))
    x, y, forward = feed_axes(position)
    electric, magnetic = (x, y) if polarization == "x" else (y, x)
    mouth = position + phase_centre_mm(design_horn(layout.design), 9.0) * forward
    back = mouth - 85 * forward

    def is_metal(point):
        return bool(gmsh.model.isInside(3, horn.tag, point))

    assert np.allclose(gmsh.model.occ.getCenterOfMass(2, port.tag), back)
    assert port.measure == pytest.approx(22.86 * 10.16)
    assert not any(map(is_metal, np.linspace(back + 0.01 * forward, np.zeros(3), 20)))
    assert is_metal(back - 0.5 * forward)
    for across, half_mm in ((magnetic, 50.8 / 2), (electric, 39.51 / 2)):
        lip = mouth - 0.01 * forward
        assert [is_metal(lip + (half_mm + out) * across) for out in (-0.1, 0.1, 1.1)] == [False, True, False]


def test_a_build_stores_each_distinct_element_once_in_mm_and_keeps_a_name_as_text(gmsh, tmp_path, capfd):
    design = Design(name="it's \u0622');\\X2\\#9=", aperture={"diameter_mm": 144}, pattern={"method": "half-plane"})
    made = build(design, tmp_path / "\u0622", formats=["step"])
    assert [path.name for path in made.files] == ["antenna.step", "summary.json"]
    assert capfd.readouterr().out == ""
    text = made.files[0].read_text("ascii")
    assert re.findall(r"SI_UNIT\((\S+),\.METRE\.\)", text)[0] == ".MILLI."
    sizes = np.unique(made.layout.size_mm).size
    assert sizes < made.layout.size_mm.size
    assert text.count("SHELL_BASED_SURFACE_MODEL") == 3 * sizes + 2  # with the mark and the port
    names = Counter(piece.name.rpartition("_")[2] for piece in read(gmsh, made.files[0]))
    assert [names[f"part{number}"] for number in (1, 2, 3)] == [made.layout.size_mm.size] * 3


def test_too_many_cells_and_a_missing_library_are_refused_before_any_work(run, tmp_path, forbid, monkeypatch):
    forbid("ra_layout.pipeline.laying_out.prepare_site")
    (tmp_path / "large.toml").write_text('aperture.diameter_mm = 1400\nelement.kind = "stacked-patches"')
    assert_refused(run("build", "large.toml", "--formats", "step"), "large.toml", f"{MAX_PLACEMENTS // 2:,}")
    monkeypatch.setitem(sys.modules, "OCP", None)
    assert_refused(run("build", "dual-beam", "--formats", "step"), 'pip install ".[step]"')
    assert not (tmp_path / "exports").exists()


@pytest.mark.parametrize(("name", "copper"), [("dipoles", "sheet"), ("jerusalem-cross", "thick")])
def test_the_limit_on_cells_that_all_differ_is_that_of_the_file_s_size(gmsh, tmp_path, name, copper):
    layout = random_layout(**tables_of(name, aperture={"diameter_mm": 110}, cst={"copper": copper}))
    write_step(layout, tmp_path / "antenna.step")
    megabytes_a_cell = (tmp_path / "antenna.step").stat().st_size / 1e6 / layout.x_mm.size
    assert most_cells(layout.design) * megabytes_a_cell == pytest.approx(MAX_MEGABYTES, rel=0.15)
    with pytest.raises(InputError, match=f"{most_cells(layout.design):,}"):
        admit_step_file(design_of(name, aperture={"diameter_mm": 1300}, cst={"copper": copper}))


def test_arcs_are_true_and_an_element_is_named_by_its_values(gmsh, tmp_path):
    element = {"kind": "split-ring", "variables": {"turn_deg": [-90, -10]}}
    layout, pieces = written(gmsh, tmp_path, element=element, cst={"horn": False})
    areas_mm2 = {piece.name: piece.measure for piece in pieces}
    for radius_mm, turn_deg in layout.values:
        name = f"copper_sheet1_size{radius_mm:g}_turnm{-turn_deg:g}_part1".replace(".", "p")
        assert areas_mm2[name] == pytest.approx(np.radians(320) * 0.8 * (radius_mm - 0.4), rel=1e-8)


def test_a_plain_build_has_neither_step_nor_palace(paper):
    assert not {"antenna.step", "palace.zip"} & {path.name for path in paper.files[0].parent.iterdir()}
