"""The board's edge and its holes, among the layers that are not copper. Names help, but content decides."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ra_layout.artwork.drilling import Drilling
from ra_layout.artwork.filling import SEAM_MM
from ra_layout.artwork.grouping import grouped
from ra_layout.artwork.joining import enclosed_by, join_lines
from ra_layout.artwork.paths import CLEAR, DARK, HOLE, OUTLINE, Paths, is_round
from ra_layout.findings import Finding
from ra_layout.units import Floats

_EDGE_NAMES = r"outline|edge|profile"
_HOLE_NAMES = r"hole|drill"
BOARD_NAMES = rf"{_EDGE_NAMES}|board|{_HOLE_NAMES}"
_CUT_NAMES = r"^L?3[/D]0$|(?<![a-z])(mill(ing|ed)?|rout(e|ed|ing)?|slots?|cut.?outs?|n?pth)(\.\w+)?$|\.(gml|mil)$"
"""Also of layers that draw what is cut away, but not enough to say that a layer is no copper."""
_OURS = ("OUTLINE", "2/0")
_PEN_MM = 0.3
"""The widest line that an outline is drawn with."""
_MAX_HOLES = 6000
_MAX_TILES = 20_000


@dataclass(frozen=True, eq=False)
class BoardEdge:
    outline: shapely.Polygon | None
    cuts: tuple[shapely.Polygon, ...]
    """The other loops of the outline's layer that are not round holes: slots, or further boards."""
    drilling: Drilling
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
    def is_cut_away(self) -> bool:
        return _is_cut_away(self.name) and not self.is_named

    @property
    def is_filled(self) -> bool:
        """Whether its would-be outline is an area, as a plane of copper is too."""
        return bool(self.loops.modes[self.edge or 0] == DARK)

    @property
    def rank(self) -> tuple[bool, bool, bool, bool, float]:
        """Of a sheet's frame and a board within it, the board is the tighter. Of plain layers, the wider is."""
        area = _polygon(self.loops, self.edge or 0).area
        is_line = self.is_named or not self.is_filled
        tightness = area if self.is_board and not self.is_named else -area
        return self.encloses, self.is_named, self.is_board, is_line, tightness


def find_edge(others: dict[str, Paths], copper: Paths, is_panel: bool = False) -> BoardEdge:
    """The outline of a panel of coupons is its frame, though one coupon may hold all the copper."""
    spots = copper.bounds.reshape(-1, 2, 2).mean(axis=1)[:: len(copper) // 500 + 1] if len(copper) else np.empty((0, 2))
    span_mm = float(max(np.ptp(copper.bounds[:, axis::2]) for axis in (0, 1))) if len(copper) else 0.0
    layers = [_layer(name, paths, spots, span_mm, is_panel) for name, paths in others.items()]
    candidates = [layer for layer in layers if layer.edge is not None and (layer.encloses or layer.is_board)]
    best = max(candidates, key=lambda layer: layer.rank, default=None)
    outline = None if best is None else _polygon(best.loops, best.edge or 0)
    findings, drilled, cuts, used = list[Finding](), list[Drilling](), list[shapely.Polygon](), set[str]()
    for layer in layers:
        findings += _on_open_lines(layer, best)
        if not (layer is best or layer.is_board or layer.is_cut_away):
            continue
        rest = _beside(layer, outline, layer is best)
        found = Drilling.of(rest) if layer.is_board or layer.is_cut_away else Drilling()
        if not (layer is best or layer.is_cut_away or len(found.holes_mm) or (layer.is_named and len(rest))):
            continue
        used.add(layer.name)
        if layer is best and (layer.is_named or layer.name in _OURS):
            shaped = np.flatnonzero(~is_round(rest) & (rest.counts > 2)).tolist() if len(rest) else []
            cuts = [_polygon(rest, index) for index in shaped]
        elif not layer.is_cut_away:
            findings += _on_unused_loops(layer, rest)
        drilled.append(found if layer.is_cut_away else replace(found, slots=()))
    if outline is not None and not is_panel:
        findings += _on_scrap([cut for cut in cuts if outline.contains(cut)], copper)
    if best and best.name not in _OURS:
        findings.append(_on_source(best))
    return BoardEdge(outline, tuple(cuts), Drilling.join(drilled), frozenset(used), tuple(findings))


def _beside(layer: _Layer, outline: shapely.Polygon | None, is_best: bool) -> Paths:
    """Its loops, without the outline, a frame round that, or the other side of a wide line."""
    if not len(layer.loops):
        return layer.loops
    kept = np.ones(len(layer.loops), bool)
    if layer.edge is not None:  # another layer's would-be outline is a cut, unless it is a circle round the aperture
        kept[layer.edge] = not is_best and (layer.is_cut_away or not is_round(layer.loops)[layer.edge])
    if outline is not None:
        sides = layer.loops.bounds[:, 2:] - layer.loops.bounds[:, :2]
        as_large = (sides > np.ptp(shapely.get_coordinates(outline), axis=0) - 3 * _PEN_MM).all(axis=1)
        for index in np.flatnonzero(kept & as_large & (layer.loops.counts > 2)).tolist():
            kept[index] = not _polygon(layer.loops, index).buffer(_PEN_MM).covers(outline)
    return layer.loops.take(np.flatnonzero(kept))


def _warnings(code: str, what: str, places_mm: Floats) -> Iterator[Finding]:
    literal = what.replace("{", "{{").replace("}", "}}")
    return (replace(finding, severity="warning") for finding in grouped(code, literal, places_mm))


def _on_open_lines(layer: _Layer, best: _Layer | None) -> Iterator[Finding]:
    if layer is best and layer.encloses:
        yield from _warnings("stray-line", "The outline's layer has an open line, which is not used", layer.open_ends)
    elif layer.is_named and not (best and best.encloses and (best.is_named or not _spans(layer, best))):
        yield from grouped("open-outline", "The board's outline is not closed", layer.open_ends)
    elif layer.is_cut_away:
        what = f"Layer '{layer.name}' has an open line, which may be a slot and is not checked"
        yield from _warnings("stray-line", what, layer.open_ends)


def _on_unused_loops(layer: _Layer, loops: Paths) -> Iterator[Finding]:
    """On a layer that gives the outline or holes, but whose name does not say that all it draws is cut."""
    if len(loops):
        unused = loops.bounds[~(is_round(loops) & layer.is_board)]
        what = f"Layer '{layer.name}' has another closed shape, which may be a cut-out and is not checked"
        yield from _warnings("stray-line", what, (unused[:, :2] + unused[:, 2:]) / 2)


def _on_scrap(cuts: list[shapely.Polygon], copper: Paths) -> Iterator[Finding]:
    """Only a warning, since the loops within a panel's frame are its boards."""
    if cuts and len(copper):
        corners = copper.points[copper.starts]
        lost = corners[shapely.contains_xy(shapely.union_all(cuts), *corners.T)]
        yield from _warnings("edge-clearance", "Copper lies within a cut-out, and would be cut away with it", lost)


def _on_source(best: _Layer) -> Finding:
    message = f"The board's outline is taken from '{best.name}'."
    if best.is_filled and not best.is_named and best.name.count("."):  # a Gerber file draws its outline with a pen
        return Finding("warning", "layer", f"{message} If that is a plane of copper, add the real outline's file.")
    return Finding("note" if best.is_board else "warning", "layer", message)


def _spans(layer: _Layer, best: _Layer) -> bool:
    """Whether open lines reach across the board both ways, as a broken outline does and a dimension line does not."""
    return bool((layer.extent_mm > 0.5 * np.ptp(best.loops.path(best.edge or 0), axis=0)).all())


def _layer(name: str, paths: Paths, spots: Floats, span_mm: float, is_panel: bool) -> _Layer:
    """`spots` are places that have copper."""
    loops, open_ends, _ = join_lines(untiled(paths))
    around = _around(loops, spots)
    if around is None and len(open_ends) and len(paths) < _MAX_TILES:
        whole = enclosed_by(paths)
        if (found := _around(whole, spots)) is not None:
            loops, around = Paths.join([whole.take(np.array([found])), loops]), 0
    is_board = bool(re.search(BOARD_NAMES, name, re.IGNORECASE)) or looks_like_board(loops, span_mm > 0)
    edge = around
    is_plane = np.isin(paths.modes, (CLEAR, HOLE)).sum() > 1  # one hole is the inside of a wide line
    if not re.search(_EDGE_NAMES, name, re.IGNORECASE) and (is_plane or (around is None and _is_cut_away(name))):
        return _Layer(name, loops, open_ends, np.ptp(paths.points, axis=0), is_board, None, False)
    if (edge is None or is_panel) and len(loops):
        sides = loops.bounds[:, 2:] - loops.bounds[:, :2]
        largest = int(sides.prod(axis=1).argmax())
        named = re.search(_EDGE_NAMES, name, re.IGNORECASE)
        fits = sides[largest].max() > span_mm / 2 or (named and not is_round(loops)[largest])
        edge = largest if loops.counts[largest] > 2 and fits else None
    return _Layer(name, loops, open_ends, np.ptp(paths.points, axis=0), is_board, edge, around is not None)


def _is_cut_away(name: str) -> bool:
    return re.search(f"{_HOLE_NAMES}|{_CUT_NAMES}", name, re.IGNORECASE) is not None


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


def untiled(paths: Paths) -> Paths:
    """The outlines of areas that were saved as triangles and trapezoids."""
    if not (1 < len(paths) < _MAX_TILES and (paths.modes == DARK).all() and np.isin(paths.counts, (3, 4)).all()):
        return paths
    tiles = shapely.convex_hull([shapely.multipoints(paths.path(i)) for i in range(len(paths))])
    areas = shapely.get_parts(shapely.union_all(shapely.buffer(tiles, 10 * SEAM_MM, join_style="bevel")))
    loops = [shapely.get_coordinates(area.exterior)[:-1] for area in areas if not area.is_empty]
    return Paths.of(loops, [DARK] * len(loops))


def looks_like_board(paths: Paths, has_company: bool) -> bool:
    """One loop, or round holes of at most two sizes, or both."""
    if not has_company or not 0 < len(paths) <= _MAX_HOLES:
        return False
    widths = paths.bounds[:, 2] - paths.bounds[:, 0]
    holes = is_round(paths) & (widths < widths.max() * 0.9 if np.ptp(widths) > 0.5 * widths.max() else True)
    return bool((~holes).sum() <= 1 and np.unique(widths[holes].round(2)).size <= 2)


def frame_of(paths: Paths) -> int | None:
    """The one outline that surrounds many others, far larger than any of them."""
    if len(paths) < 8:
        return None
    sides = (paths.bounds[:, 2:] - paths.bounds[:, :2]).max(axis=1)
    second, largest = np.argsort(sides)[-2:]
    around = np.allclose(paths.bounds[largest], [*paths.points.min(axis=0), *paths.points.max(axis=0)])
    return int(largest) if around and sides[largest] > 2 * sides[second] and paths.modes[largest] == OUTLINE else None
