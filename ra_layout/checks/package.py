"""Would a fab make the design's board from this package? Its buried copper, its ground and what covers the elements."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np
import shapely

from ra_layout.artwork.drawing import Drawing
from ra_layout.artwork.filling import SEAM_MM, painted
from ra_layout.artwork.grouping import grouped
from ra_layout.artwork.package import ONLY_WITH_A_DESIGN, LazyLayer, Package, negative_copper
from ra_layout.artwork.paths import Paths
from ra_layout.artwork.sheet_names import dxf_layer, sheet_of_layer
from ra_layout.checks.copper.registration import Registration
from ra_layout.checks.job import on_jobs
from ra_layout.element.cell import UnitCell
from ra_layout.element.stackup import EtchedBoard, etched_boards, solder_mask
from ra_layout.findings import Finding
from ra_layout.layout.model import Layout

_SLACK_MM = 0.05
"""How much further than the rules ask the ground may keep from an edge or a hole."""


def boards_held(packages: Sequence[Package], cell: UnitCell) -> list[EtchedBoard]:
    """All of the design's, unless the package says that it is one of them."""
    boards = etched_boards(cell)
    number = packages[0].board if packages else None
    return [boards[number - 1]] if number and number <= len(boards) else boards


def with_buried_sheets(drawing: Drawing, cell: UnitCell) -> Drawing:
    """With inner copper as further sheets, and bottom copper too where the design has a sheet there."""
    boards = boards_held(drawing.packages, cell)
    sheets = [sheet for board in boards for sheet in board.sheets]
    has_sheet_below = boards[-1].layers[-1] + 1 in sheets
    last = max(filter(None, map(sheet_of_layer, drawing.layers)), default=0)
    buried: dict[str, list[Paths]] = defaultdict(list)
    findings, packages = list(drawing.findings), []
    for package in drawing.packages:
        faces = list(package.inner)
        if has_sheet_below and len(package.sheets) + len(faces) < len(sheets):
            faces += package.bottom
            package = replace(package, bottom=())
        # Where no file is known as the top copper, that is still to be found by its content.
        first = 1 + (last or int(len(faces) < len(sheets)))
        for sheet, face in enumerate(faces, first):
            image = face.read()
            buried[dxf_layer(sheet)].append(image.paths)
            findings += [*image.findings, *([negative_copper(face.file)] if image.is_negative else [])]
        packages.append(package)
    layers = {name: paths for name, many in buried.items() if len(paths := Paths.join(many))}
    findings = [finding for finding in findings if ONLY_WITH_A_DESIGN not in finding.message]
    return replace(drawing, layers=drawing.layers | layers, findings=tuple(findings), packages=tuple(packages))


def on_packages(packages: Sequence[Package], layout: Layout, lie: Registration) -> Iterator[Finding]:
    """They are one board's, or its tiles'."""
    if not packages:
        return
    cell = layout.design.cell
    boards, every = boards_held(packages, cell), etched_boards(cell)
    if len(boards) < len(every):
        message = f"The package is board {packages[0].board} of the design's {len(every)}. Check the others too."
        yield Finding("note", "sheets", message)
    yield from _on_ground(packages, layout, lie) if boards[-1].has_ground else _on_bare_bottom(packages)
    if 1 in boards[0].sheets:
        yield from _on_coatings(packages, layout, lie)
    yield from dict.fromkeys(found for package in packages for found in on_jobs(package.jobs, boards, layout.design))


def _drawn(faces: Sequence[LazyLayer], lie: Registration) -> shapely.Geometry:
    """The area that they draw, in the design's frame."""
    return shapely.transform(shapely.union_all([painted(face.read().paths) for face in faces]), lie.to_design)


def _on_bare_bottom(packages: Sequence[Package]) -> Iterator[Finding]:
    images = (face.read() for package in packages for face in package.bottom)
    if any(image.is_negative or len(image.paths) for image in images):
        message = "The package has bottom copper, which would hide the design's air gap and ground. Remove it."
        yield Finding("error", "ground", message)


def _on_ground(packages: Sequence[Package], layout: Layout, lie: Registration) -> Iterator[Finding]:
    if fault := next(filter(None, map(_misplaced_ground, packages)), None):
        yield Finding("error", "ground", fault)
        return
    wanted = _wanted_ground(layout, is_tiled=len(packages) > 1)
    dark: list[shapely.Geometry] = []
    clear: list[shapely.Geometry] = []
    for image in (package.bottom[0].read() for package in packages):
        (clear if image.is_negative else dark).append(shapely.transform(painted(image.paths), lie.to_design))
    if dark and clear:
        yield Finding("error", "ground", "The tiles' bottom copper differs in polarity. Export them all alike.")
        return
    bare = wanted.intersection(shapely.union_all(clear)) if clear else wanted.difference(shapely.union_all(dark))
    pieces = shapely.get_parts(bare)
    pieces = pieces[~shapely.is_empty(shapely.buffer(pieces, -10 * SEAM_MM))]  # the rest is rounding, along seams
    pieces = pieces[np.argsort(-shapely.area(pieces), kind="stable")]
    bare_mm2 = float(shapely.area(pieces).sum())
    why = ", as its polarity is negative" if clear else ""
    what = f"The ground must be solid, but the bottom copper lacks {bare_mm2:,.2f} of its {wanted.area:,.0f} mm2{why}"
    for finding in grouped("ground", what, shapely.get_coordinates(shapely.point_on_surface(pieces))):
        yield replace(finding, measured=round(bare_mm2, 4), limit=0.0)


def _misplaced_ground(package: Package) -> str:
    files = [face.file for face in package.bottom]
    if not files:
        return "The package has no bottom copper, which the design needs as its ground. Export every layer."
    if len(files) > 1:
        return f"The package has several files for bottom copper, {' and '.join(files[:4])}. Keep only the ground."
    folder = PureWindowsPath(files[0]).parent
    folders = [PureWindowsPath(sheet).parent for sheet in package.sheets]
    if len(set(folders)) > 1 and folder != folders[-1]:
        return f"The ground, {files[0]}, is not with the lowest board. Move it beside {package.sheets[-1]}."
    return ""


def _wanted_ground(layout: Layout, is_tiled: bool) -> shapely.Geometry:
    """The whole board, or each tile, less the clearances that the design's rules leave at edges and holes."""
    board, rules = layout.board, layout.design.fabrication
    outlines = [tile.outline_mm for tile in layout.tiles] if is_tiled and layout.tiles else [board.outline_mm]
    planes = shapely.buffer([shapely.Polygon(outline) for outline in outlines], -rules.edge_clearance_mm - _SLACK_MM)
    radii_mm = board.drills_mm[:, 2] / 2 + rules.hole_clearance_mm + _SLACK_MM
    holes = shapely.buffer(shapely.points(board.drills_mm[:, :2]), radii_mm, quad_segs=64)
    return shapely.union_all(planes).difference(shapely.union_all(holes))


def _on_coatings(packages: Sequence[Package], layout: Layout, lie: Registration) -> Iterator[Finding]:
    """Solder mask or ink on an element lowers its resonance. A mask's file draws its openings."""
    masks = [face for package in packages for face in package.masks]
    legends = [face for package in packages for face in package.legends]
    is_wanted = solder_mask(layout.design.cell) is not None
    if masks or is_wanted:
        opened = _share_of_cells(_drawn(masks, lie), layout) if masks else 1.0
        if is_wanted and opened:
            message = "The design counts on solder mask over every element, but the package leaves some or all bare."
            yield Finding("warning", "stackup", message)
        elif not is_wanted and opened < 1:
            message = (
                f"'{masks[0].file}' puts solder mask over the elements, which shifts their phases. Remove it, or add "
                "the mask to the design as a [[cover]]."
            )
            yield Finding("warning", "stackup", message)
    if legends:
        aperture = shapely.MultiPoint(np.column_stack([layout.x_mm, layout.y_mm])).convex_hull
        if _drawn(legends, lie).intersects(aperture.buffer(layout.design.lattice.pitches_mm.max() / 2)):
            yield Finding("warning", "stackup", f"'{legends[0].file}' prints ink among the elements. Remove it there.")


def _share_of_cells(area: shapely.Geometry, layout: Layout) -> float:
    """Of those whose centres lie in the area."""
    return float(shapely.intersects_xy(area, layout.x_mm, layout.y_mm).mean())
