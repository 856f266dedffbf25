"""One sheet's copper as drawn: the size of each cell, and whether it has the element's shape."""

import numpy as np
import shapely

from ra_layout.artwork.copper import Copper
from ra_layout.checks.registration import Registration
from ra_layout.element.cell import UnitCell
from ra_layout.element.parts import Circular, Part, polygon
from ra_layout.layout.model import Layout
from ra_layout.solver.interpolation import polynomial_weights
from ra_layout.units import Floats, Ints

# An outline that grows more slowly than this with the size would magnify a file's rounding.
_LEAST_GROWTH = 0.25


def varies(layout: Layout, sheet: int) -> bool:
    small, large = (layout.design.cell.parts(size, sheet) for size in layout.size_range_mm)
    return small != large


def sizes_mm(copper: Copper, layout: Layout, sheet: int, lie: Registration) -> Floats:
    """The size of each placed motif, from its width or height, which is linear in the size, or else from its area."""
    cell, (low, high) = layout.design.cell, layout.size_range_mm
    narrow, wide = (2 * cell.reach_mm(size, sheet) for size in (low, high))
    growth = (wide - narrow) / (high - low)
    axis = int(np.abs(growth).round(6).argmax())
    if abs(growth[axis]) > _LEAST_GROWTH:
        return np.asarray(low + (np.abs(lie.turn(copper.extents_mm)[:, axis]) - narrow[axis]) / growth[axis])
    nodes, sizes = np.linspace(low, high, 3), np.linspace(low - 0.02 * (high - low), high + 0.02 * (high - low), 2001)
    areas = polynomial_weights(nodes, sizes) @ [_area_mm2(cell.parts(size, sheet)) for size in nodes]
    order = np.argsort(areas)
    return np.asarray(np.interp(shapely.area(copper.motifs) / lie.scale**2, areas[order], sizes[order])[copper.motif])


def shape_faults(
    copper: Copper, cell: UnitCell, sheet: int, lie: Registration, sizes: Floats, places: Ints, tolerance_mm: float
) -> np.ndarray:
    """For each motif: "" if it is the element at its measured size, else "filled" or "shape"."""
    faults = np.full(copper.motifs.size, "", dtype="U6")
    motifs, examples = np.unique(copper.motif[places], return_index=True)
    shapes = shapely.transform(copper.motifs[motifs], lie.turn)
    for motif, drawn, size_mm in zip(motifs, shapes, sizes[places[examples]].tolist(), strict=True):
        parts = cell.parts(size_mm, sheet)
        # The outlines must coincide, and the copper lie on the same side of them.
        apart = abs(drawn.area - _area_mm2(parts)) > tolerance_mm * drawn.length
        if apart or _outlines_differ(drawn, parts, tolerance_mm):
            faults[motif] = "filled" if _has_filled_ring(drawn, parts) else "shape"
    return faults


def _area_mm2(parts: tuple[Part, ...]) -> float:
    return sum(
        np.pi * (part.outer_mm**2 - (part.inner_mm or 0) ** 2) if isinstance(part, Circular) else polygon(part).area
        for part in parts
    )


def _outlines_differ(drawn: shapely.Geometry, parts: tuple[Part, ...], tolerance_mm: float) -> bool:
    """Circles have too many corners to set each against each, so they are told by their radius."""
    radii_mm = [radius for part in parts if isinstance(part, Circular) for radius in part.radii_mm]
    others = shapely.MultiPolygon([polygon(part) for part in parts if not isinstance(part, Circular)])
    if not radii_mm:
        return bool(shapely.hausdorff_distance(drawn, others) > tolerance_mm)
    loops = shapely.get_rings(shapely.get_parts(drawn))
    corners, loop = shapely.get_coordinates(loops, return_index=True)
    nearest = shapely.distance(loops, shapely.Point(0, 0))
    farthest = np.maximum.reduceat(np.hypot(*corners.T), np.searchsorted(loop, np.arange(loops.size)))
    fits = np.abs(np.subtract.outer(radii_mm, [nearest, farthest])).max(axis=1) <= tolerance_mm
    rest = shapely.GeometryCollection(list(loops[~fits.any(axis=0)]))
    if not fits.any(axis=1).all() or rest.is_empty != others.is_empty:
        return True
    return not rest.is_empty and bool(shapely.hausdorff_distance(rest, others) > tolerance_mm)


def _has_filled_ring(drawn: shapely.Geometry, parts: tuple[Part, ...]) -> bool:
    """Whether copper covers the bare board just inside one of the rings."""
    if not all(part.drawable for part in parts):
        return False
    meant = shapely.union_all([polygon(part) for part in parts])
    bores = [shapely.Polygon(hole).difference(meant) for part in parts for hole in part.loops[1:]]
    moats = [max(shapely.get_parts(bore), key=lambda piece: piece.bounds[2]) for bore in bores if not bore.is_empty]
    return any(moat.intersection(drawn).area > 0.9 * moat.area for moat in moats)
