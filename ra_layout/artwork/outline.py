"""The board's edge and its holes, among the layers that are not copper. Names help, but content decides."""

import re
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ra_layout.artwork.drawing import DARK, OUTLINE, Paths
from ra_layout.artwork.filling import SEAM_MM
from ra_layout.artwork.grouping import grouped
from ra_layout.artwork.joining import enclosed_by, join_lines
from ra_layout.findings import Finding
from ra_layout.units import Bools, Floats

_EDGE_NAMES = r"outline|edge|profile"
_HOLE_NAMES = r"hole|drill"
BOARD_NAMES = rf"{_EDGE_NAMES}|board|{_HOLE_NAMES}"
_OURS = ("OUTLINE", "2/0")
_MAX_HOLES = 6000
_MAX_TILES = 20_000


@dataclass(frozen=True, eq=False)
class Edge:
    outline: shapely.Polygon | None
    cuts: tuple[shapely.Polygon, ...]
    """The other loops of the outline's layer that are not round holes: slots, or further boards."""
    holes_mm: Floats
    """[hole, 3]: x, y and diameter."""
    layers: frozenset[str]
    """Those that were used."""
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class _Layer:
    name: str
    loops: Paths
    open_ends: Floats
    extent_mm: Floats
    is_board: bool
    """By its name, or as it holds nothing but an outline and holes."""
    edge: int | None
    """Which of its loops would be the outline."""
    encloses: bool
    """Whether that loop has most of the copper in it."""

    @property
    def is_named(self) -> bool:
        return re.search(_EDGE_NAMES, self.name, re.IGNORECASE) is not None

    @property
    def rank(self) -> tuple[bool, bool, bool, float]:
        """Of a sheet's frame and a board within it, the board is the tighter. Of plain layers, the wider is."""
        area = _polygon(self.loops, self.edge or 0).area
        return self.encloses, self.is_named, self.is_board, area if self.is_board and not self.is_named else -area


def find_edge(others: dict[str, Paths], copper: Paths) -> Edge:
    spots = copper.bounds.reshape(-1, 2, 2).mean(axis=1)[:: len(copper) // 500 + 1] if len(copper) else np.empty((0, 2))
    span_mm = float(np.ptp(copper.points, axis=0).max()) if len(copper) else 0.0
    layers = [_layer(name, paths, spots, span_mm) for name, paths in others.items()]
    candidates = [layer for layer in layers if layer.edge is not None and (layer.encloses or layer.is_board)]
    best = max(candidates, key=lambda layer: layer.rank, default=None)
    findings, holes, used = list[Finding](), [np.empty((0, 3))], set()
    for layer in layers:
        if layer is best and layer.encloses:
            stray = grouped("stray-line", "The outline's layer has an open line, which is not used", layer.open_ends)
            findings += (replace(finding, severity="warning") for finding in stray)
        elif layer.is_named and not (best and best.encloses and (best.is_named or not _spans(layer, best))):
            findings += grouped("open-outline", "The board's outline is not closed", layer.open_ends)
        if layer.is_board and len(layer.loops) and len(found := _holes_mm(layer)):
            holes.append(found)
            used.add(layer.name)
    if best is None or best.edge is None:
        return Edge(None, (), np.vstack(holes), frozenset(used), tuple(findings))
    if best.name not in _OURS:
        message = f"The board's outline is taken from '{best.name}'."
        findings.append(Finding("note" if best.is_board else "warning", "layer", message))
    outline, rest = _polygon(best.loops, best.edge), np.flatnonzero(~_is_round(best.loops) & (best.loops.counts > 2))
    cuts = [_polygon(best.loops, i) for i in rest.tolist() if i != best.edge] if best.is_named else []
    cuts = [cut for cut in cuts if not cut.buffer(0.3).covers(outline)]  # a frame, or the other side of a wide line
    return Edge(outline, tuple(cuts), np.vstack(holes), frozenset({*used, best.name}), tuple(findings))


def _spans(layer: _Layer, best: _Layer) -> bool:
    """Whether open lines reach across the board both ways, as a broken outline does and a dimension line does not."""
    return bool((layer.extent_mm > 0.5 * np.ptp(best.loops.path(best.edge or 0), axis=0)).all())


def _layer(name: str, paths: Paths, spots: Floats, span_mm: float) -> _Layer:
    """`spots` are places that have copper."""
    loops, open_ends, _ = join_lines(untiled(paths))
    around = _around(loops, spots)
    if around is None and len(open_ends) and len(paths) < _MAX_TILES:
        whole = enclosed_by(paths)
        if (found := _around(whole, spots)) is not None:
            loops, around = Paths.join([whole.take(np.array([found])), loops]), 0
    is_board = bool(re.search(BOARD_NAMES, name, re.IGNORECASE)) or looks_like_board(loops, span_mm > 0)
    edge = around
    if edge is None and len(loops):
        sides = loops.bounds[:, 2:] - loops.bounds[:, :2]
        largest = int(sides.prod(axis=1).argmax())
        named = re.search(_EDGE_NAMES, name, re.IGNORECASE)
        fits = sides[largest].max() > span_mm / 2 or (named and not _is_round(loops)[largest])
        edge = largest if loops.counts[largest] > 2 and fits else None
    return _Layer(name, loops, open_ends, np.ptp(paths.points, axis=0), is_board, edge, around is not None)


def _around(loops: Paths, spots: Floats) -> int | None:
    """The smallest of the loops that hold the most copper, if that is over half."""
    if not len(loops) or not len(spots):
        return None
    sides = loops.bounds[:, 2:] - loops.bounds[:, :2]
    large = [i for i in np.argsort(sides.prod(axis=1))[-8:].tolist() if loops.counts[i] > 2]
    shares = np.array([shapely.contains_xy(_polygon(loops, i), *spots.T).mean() for i in large])
    return large[int((shares >= 0.9 * shares.max()).argmax())] if shares.size and shares.max() > 0.5 else None


def _polygon(loops: Paths, index: int) -> shapely.Polygon:
    polygon = shapely.Polygon(loops.path(index))
    return polygon if polygon.is_valid else polygon.convex_hull.buffer(SEAM_MM, 1)


def _holes_mm(layer: _Layer) -> Floats:
    low, high = layer.loops.bounds[:, :2], layer.loops.bounds[:, 2:]
    holes = _is_round(layer.loops) & (np.arange(len(layer.loops)) != layer.edge)
    return np.column_stack([(low + high)[holes] / 2, (high - low)[holes].max(axis=1)])


def untiled(paths: Paths) -> Paths:
    """The outlines of areas that were saved as triangles and trapezoids."""
    if not (1 < len(paths) < _MAX_TILES and (paths.modes == DARK).all() and np.isin(paths.counts, (3, 4)).all()):
        return paths
    tiles = shapely.convex_hull([shapely.multipoints(paths.path(i)) for i in range(len(paths))])
    areas = shapely.get_parts(shapely.union_all(shapely.buffer(tiles, 10 * SEAM_MM, join_style="bevel")))
    loops = [shapely.get_coordinates(area.exterior)[:-1] for area in areas if not area.is_empty]
    return Paths.of(loops, [DARK] * len(loops))


def _is_round(paths: Paths) -> Bools:
    """Within 2 % of a circle, with enough corners to be meant as one."""
    centres = (paths.bounds[:, :2] + paths.bounds[:, 2:]) / 2
    radius = np.linalg.norm(paths.points - np.repeat(centres, paths.counts, axis=0), axis=1)
    even = np.minimum.reduceat(radius, paths.starts) > 0.98 * np.maximum.reduceat(radius, paths.starts)
    return np.asarray(even & (paths.counts >= 12))


def looks_like_board(paths: Paths, has_company: bool) -> bool:
    """One loop, or round holes of at most two sizes, or both."""
    if not has_company or not 0 < len(paths) <= _MAX_HOLES:
        return False
    widths = paths.bounds[:, 2] - paths.bounds[:, 0]
    holes = _is_round(paths) & (widths < widths.max() * 0.9 if np.ptp(widths) > 0.5 * widths.max() else True)
    return bool((~holes).sum() <= 1 and np.unique(widths[holes].round(2)).size <= 2)


def frame_of(paths: Paths) -> int | None:
    """The one outline that surrounds many others, far larger than any of them."""
    if len(paths) < 8:
        return None
    sides = (paths.bounds[:, 2:] - paths.bounds[:, :2]).max(axis=1)
    second, largest = np.argsort(sides)[-2:]
    around = np.allclose(paths.bounds[largest], [*paths.points.min(axis=0), *paths.points.max(axis=0)])
    return int(largest) if around and sides[largest] > 2 * sides[second] and paths.modes[largest] == OUTLINE else None
