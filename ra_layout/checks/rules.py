"""Can it be made? Trace, gap and clearance rules on artwork, and the stock that the board needs."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_layout.artwork.boxes import batches_of
from ra_layout.artwork.copper import Copper, members
from ra_layout.artwork.edges import FEW_CORNERS
from ra_layout.artwork.grouping import grouped
from ra_layout.artwork.layers import Artwork, on_layer
from ra_layout.checks.narrows import narrowest
from ra_layout.design import Design, Fabrication
from ra_layout.design.fabrication import RULE_SLACK_MM
from ra_layout.element.laminates import laminate_named
from ra_layout.element.stack import Layer
from ra_layout.findings import Finding
from ra_layout.units import Floats

_BELOW = " {measured:g} mm, below the limit of {limit:g} mm"
# Thicknesses in which other microwave laminates, films and FR-4 are commonly sold.
_COMMON_MM = (
    *(0.0254 * mil for mil in (1, 2, 3, 4, 5, 6.6, 8, 10, 12, 13.3, 15, 16, 16.6, 20, 25, 30, 31, 32, 40, 45, 50, 60)),
    *(0.0254 * mil for mil in (62, 75, 93, 100, 120, 125)),
    *(0.2, 0.4, 0.5, 0.6, 0.8, 1.0, 1.2, 1.5, 1.6, 2.0, 2.4, 3.0, 3.2),
)


def check_rules(artwork: Artwork, rules: Fabrication) -> Iterator[Finding]:
    if artwork.copper.motif.size:
        yield from _on_sheet(artwork, artwork.copper, rules)
        yield from _on_size(artwork, rules)
    for name, copper in artwork.lower:
        yield from on_layer(name, _on_sheet(artwork, copper, rules) if copper.motif.size else ())


def _on_sheet(artwork: Artwork, copper: Copper, rules: Fabrication) -> Iterator[Finding]:
    traces, gaps = _within(copper, rules)
    yield from grouped("trace-width", "Trace width" + _BELOW, *traces, rules.min_trace_mm)
    yield from grouped("gap", "Gap within a cell" + _BELOW, *gaps, rules.min_gap_mm)
    yield from grouped(
        "neighbour-gap", "Gap between neighbours" + _BELOW, *_between(copper, rules.min_gap_mm), rules.min_gap_mm
    )
    if artwork.outline is not None:
        limit_mm = rules.edge_clearance_mm
        yield from grouped("edge-clearance", "Copper to edge" + _BELOW, *_to_edge(copper, artwork, limit_mm), limit_mm)
    limit_mm = rules.hole_clearance_mm
    holes_mm, slots = artwork.drilling.holes_mm, np.array(artwork.drilling.slots, dtype=object)
    yield from grouped("hole-clearance", "Copper to hole" + _BELOW, *_to_holes(copper, holes_mm, limit_mm), limit_mm)
    yield from grouped("hole-clearance", "Copper to slot" + _BELOW, *_to_slots(copper, slots, limit_mm), limit_mm)


def _on_size(artwork: Artwork, rules: Fabrication) -> Iterator[Finding]:
    bounds = shapely.total_bounds(artwork.copper.boxes if artwork.outline is None else artwork.outline)
    size_mm = bounds[2:] - bounds[:2]
    if rules.exceeds_panel(*size_mm) and not artwork.is_tiled:
        message = (
            f"The board, {size_mm[0]:.0f} x {size_mm[1]:.0f} mm, is larger than a {rules.panel_mm[0]:g} x "
            f"{rules.panel_mm[1]:g} mm panel. It must be made in pieces, which `build` writes to tiles.zip, "
            "or on a larger panel (fabrication.panel_mm)."
        )
        yield Finding("warning", "panel", message, measured=float(size_mm.max()), limit=max(rules.panel_mm))
    elif size_mm.max() < 3:
        yield Finding("warning", "scale", f"The board is only {size_mm.max():.3g} mm across. Check the file's unit.")


def check_stock(design: Design) -> Iterator[Finding]:
    for index, layer in enumerate(design.layers, 1):
        grade = layer.grade or (laminate_named("RO4003C") if _is_ro4003(layer) else None)
        lack, sold = (
            (f"{grade.name} is not", tuple(grade.sold_mm)) if grade else ("Laminate is not commonly", _COMMON_MM)
        )
        nearest = min(sold, key=lambda mm: abs(mm - layer.thickness_mm))
        if not layer.is_spacer and abs(nearest / layer.thickness_mm - 1) > 0.005:
            message = (
                f"layers[{index}]: {lack} sold in a thickness of "
                f"{layer.thickness_mm:g} mm; the nearest is {nearest:.4g} mm."
            )
            yield Finding("warning", "laminate", message, measured=layer.thickness_mm, limit=round(nearest, 4))


def _is_ro4003(layer: Layer) -> bool:
    return "4003" in layer.name if layer.name else layer.permittivity in (3.38, 3.55)


def _within(copper: Copper, rules: Fabrication) -> list[tuple[Floats, Floats]]:
    """Places and values, for the traces and then for the gaps."""
    limits_mm = (rules.min_trace_mm - RULE_SLACK_MM, rules.min_gap_mm - RULE_SLACK_MM)
    rows, alike = [[np.empty((0, 3))], [np.empty((0, 3))]], members(copper.motif, copper.motifs.size)
    # Nothing is narrower than the least distance from a corner to an edge. On a curve, that is only a facet's length.
    corners = shapely.get_num_coordinates(copper.motifs)
    is_doubtful = corners > FEW_CORNERS
    is_doubtful[~is_doubtful] = shapely.minimum_clearance(copper.motifs[~is_doubtful]) < max(limits_mm)
    doubtful = np.flatnonzero(is_doubtful)
    for batch in batches_of(corners[doubtful]):
        motifs = doubtful[batch]
        for kind, found in zip(rows, narrowest(copper.motifs[motifs], *limits_mm), strict=True):
            for motif, middle_mm, width_mm in zip(motifs[found.motif], found.middles_mm, found.widths_mm, strict=True):
                kind.append(np.insert(copper.centres_mm[alike[motif]] + middle_mm, 2, width_mm, axis=1))
    return [(table[:, :2], table[:, 2]) for table in map(np.vstack, rows)]


def _shorter(links: np.ndarray, limit_mm: float) -> tuple[Floats, Floats]:
    lengths = shapely.length(links)
    close = lengths < limit_mm - RULE_SLACK_MM
    return shapely.get_coordinates(links[close]).reshape(-1, 2, 2).mean(axis=1), lengths[close]


def _between(copper: Copper, limit_mm: float) -> tuple[Floats, Floats]:
    a, b = shapely.STRtree(copper.boxes).query(copper.boxes, "dwithin", limit_mm)
    a, b = a[a < b], b[a < b]
    # A pour is near every island in it, so it is placed and indexed once.
    corners = shapely.get_num_coordinates(copper.motifs)[copper.motif]
    involved, pairs = np.unique(np.where(corners[a] >= corners[b], [a, b], [b, a]), return_inverse=True)
    shapes = copper.placed(involved)
    shapely.prepare(shapes[corners[involved] > FEW_CORNERS])
    return _shorter(shapely.shortest_line(*shapes[pairs.reshape(2, -1)]), limit_mm)


def _to_edge(copper: Copper, artwork: Artwork, limit_mm: float) -> tuple[Floats, Floats]:
    """Copper that is off the board has no clearance."""
    loops = np.array([artwork.outline, *(() if artwork.is_panel else artwork.cuts)], dtype=object)
    board, edges = shapely.union_all(loops), shapely.multilinestrings(shapely.get_exterior_ring(loops))
    inner = board.difference(edges.buffer(limit_mm))
    shapely.prepare([inner, board, edges])
    shapes = copper.placed(np.flatnonzero(~shapely.contains(inner, copper.boxes)))
    links, inside = shapely.shortest_line(edges, shapes), shapely.covers(board, shapes)
    places, measured = _shorter(links[inside], limit_mm)
    off = shapely.get_coordinates(links[~inside])[1::2]
    return np.vstack([places, off]), np.append(measured, np.zeros(len(off)))


def _to_holes(copper: Copper, holes_mm: Floats, limit_mm: float) -> tuple[Floats, Floats]:
    centres, radii = shapely.points(holes_mm[:, :2]), holes_mm[:, 2] / 2
    hole, near = shapely.STRtree(copper.boxes).query(centres, "dwithin", radii + limit_mm)
    clear_mm = np.maximum(shapely.distance(copper.placed(near), centres[hole]) - radii[hole], 0)
    close = (clear_mm < limit_mm - RULE_SLACK_MM) | (clear_mm == 0)
    return holes_mm[hole[close], :2], clear_mm[close]


def _to_slots(copper: Copper, slots: NDArray[np.object_], limit_mm: float) -> tuple[Floats, Floats]:
    if not slots.size:
        return np.empty((0, 2)), np.empty(0)
    slot, near = shapely.STRtree(copper.boxes).query(slots, "dwithin", limit_mm)
    links = shapely.shortest_line(copper.placed(near), slots[slot])
    clear_mm = shapely.length(links)
    close = (clear_mm < limit_mm - RULE_SLACK_MM) | (clear_mm == 0)
    return shapely.get_coordinates(links[close])[1::2], clear_mm[close]
