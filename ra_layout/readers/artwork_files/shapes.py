"""What the artwork readers share: gathering paths, flattening arcs, and expanding nested blocks."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from ra_layout.artwork.paths import DARK, HOLE, Paths
from ra_layout.errors import InputError
from ra_layout.units import Floats

MAX_POINTS = 20_000_000
MAX_DEPTH = 32
CHORD_MM = 2e-4
_BATCH = 20_000


class Sheet:
    """Paths gathered by layer, in order."""

    def __init__(self, name: object) -> None:
        self._name, self.points = name, 0
        self._done: dict[str, list[Paths]] = defaultdict(list)
        self._loose: dict[str, list[tuple[Floats, int]]] = defaultdict(list)

    def add(self, layer: str, points: Floats, mode: int) -> None:
        if len(points):
            self._count(len(points))
            self._loose[layer].append((points, mode))
            if len(self._loose[layer]) >= _BATCH:
                self._pack(layer)

    def add_area(self, layer: str, area: shapely.Geometry, mode: int = DARK) -> None:
        for polygon in shapely.get_parts(shapely.get_parts(area)):
            for index, ring in enumerate(shapely.get_rings(polygon)):
                self.add(layer, shapely.get_coordinates(ring)[:-1], HOLE if index else mode)

    def add_paths(self, layer: str, paths: Paths) -> None:
        self._count(len(paths.points))
        self._pack(layer)
        self._done[layer].append(paths)

    def layers(self) -> dict[str, Paths]:
        for layer in list(self._loose):
            self._pack(layer)
        return {layer: paths for layer, many in self._done.items() if len(paths := Paths.join(many))}

    def _pack(self, layer: str) -> None:
        if loose := self._loose.pop(layer, None):
            self._done[layer].append(Paths.of([points for points, _ in loose], [mode for _, mode in loose]))

    def _count(self, points: int) -> None:
        self.points += points
        refuse_vast(self.points, self._name)


def refuse_vast(points: int, name: object) -> None:
    if points > MAX_POINTS:
        raise InputError(
            f"{name}: expands past the limit of {MAX_POINTS:,} points. Check its arrays and nested blocks."
        )


def arc(centre: complex, radius: float, start_rad: float, sweep_rad: float, chord: float = CHORD_MM) -> Floats:
    """Points along an arc, both ends included."""
    steps = int(chord_count(radius, sweep_rad, chord))
    points = centre + radius * np.exp(1j * (start_rad + np.linspace(0, sweep_rad, steps + 1)))
    return np.column_stack([points.real, points.imag])


def chord_count(radius: Floats | float, sweep_rad: Floats | float, chord: float) -> Floats:
    """How many stand for an arc, if they may lie `chord` inside it."""
    return np.asarray(np.floor(np.clip(np.abs(sweep_rad) * np.sqrt(np.abs(radius) / (8 * chord)), 1, 4000)) + 3)


def unitless_chord(radius: Floats | float) -> Floats:
    """For an arc in a DXF, which may be in mm or in any other unit."""
    return np.asarray(np.clip(CHORD_MM, 2e-6 * np.abs(radius), 1e-4 * np.abs(radius)) + 1e-12)


def with_arcs(paths: Paths, bulges: Floats) -> Paths:
    """Closed paths whose edges bend: a bulge is the tangent of a quarter of the turn of the edge after its point."""
    if not (bent := np.abs(bulges) > 1e-9).any():
        return paths
    start, following = paths.points @ np.array([1, 1j]), np.arange(1, bulges.size + 1)
    following[paths.starts + paths.counts - 1] = paths.starts
    turn = 4 * np.arctan(np.where(bent, bulges, 1))
    from_centre = (start[following] - start) / (np.exp(1j * turn) - 1) * bent
    radius = np.abs(from_centre)
    steps = np.clip(np.abs(turn) * np.sqrt(radius / (8 * unitless_chord(radius))), 0, 4000).astype(np.intp) + 1
    refuse_vast(int(steps.sum()), "the DXF file")
    edge = np.repeat(np.arange(steps.size), steps)
    share = (np.arange(edge.size) - (np.cumsum(steps) - steps)[edge]) / steps[edge]
    points = start[edge] + from_centre[edge] * (np.exp(1j * turn[edge] * share) - 1)
    return Paths(np.column_stack([points.real, points.imag]), np.add.reduceat(steps, paths.starts), paths.modes)


def even_odd(loops: list[Floats]) -> shapely.Geometry:
    area = shapely.Polygon()
    for loop in loops:
        if len(loop) > 2:
            area = area.symmetric_difference(
                shapely.make_valid(shapely.Polygon(loop), method="structure", keep_collapsed=False)
            )
    return area


class Placement(NamedTuple):
    """A block placed once, or as an array."""

    block: str
    matrix: tuple[float, float, float, float]
    """(xx, xy, yx, yy): a row vector of the block times this, plus the origin, is its place."""
    origin: tuple[float, float]
    columns: int = 1
    rows: int = 1
    column_step: tuple[float, float] = (0.0, 0.0)
    row_step: tuple[float, float] = (0.0, 0.0)
    layer: str | None = None
    """What the block's layer "0" becomes, in DXF."""


@dataclass(frozen=True, eq=False)
class Block:
    layers: dict[str, Paths]
    placements: list[Placement] = field(default_factory=list)


def flatten(blocks: dict[str, Block], top: str, name: object) -> dict[str, Paths]:
    """The top block with all that it places. Its size is counted before anything is expanded."""
    sizes: dict[str, int] = {}

    def size(block: str, depth: int) -> int:
        if block not in blocks:
            raise InputError(
                f"{name}: places '{block[:40]}', which it does not define. Save it with everything it uses."
            )
        if depth > MAX_DEPTH:
            raise InputError(f"{name}: its blocks nest in a circle, or past the limit of {MAX_DEPTH} deep. Flatten it.")
        if block not in sizes:
            own = sum(len(paths.points) for paths in blocks[block].layers.values())
            sizes[block] = own + sum(
                p.columns * p.rows * max(size(p.block, depth + 1), 1) for p in blocks[block].placements
            )
            refuse_vast(sizes[block], name)
        return sizes[block]

    size(top, 0)
    refuse_vast(sum(sizes.values()) // 3, name)  # every level is held while the next is built
    flat: dict[str, dict[str, Paths]] = {}
    for block in sizes:  # children were counted first
        sheet, origins = Sheet(name), defaultdict(list)
        for layer, paths in blocks[block].layers.items():
            sheet.add_paths(layer, paths)
        for p in blocks[block].placements:
            steps = np.indices((p.columns, p.rows)).reshape(2, -1).T if p.columns * p.rows > 1 else None
            origins[p.block, p.matrix, p.layer].append(
                [p.origin] if steps is None else p.origin + steps @ [p.column_step, p.row_step]
            )
        for (child, matrix, inherited), places in origins.items():
            at = np.concatenate(places)
            for layer, paths in flat[child].items():
                points = (at[:, None] + paths.points @ np.reshape(matrix, (2, 2))).reshape(-1, 2)
                copies = Paths(points, np.tile(paths.counts, len(at)), np.tile(paths.modes, len(at)))
                sheet.add_paths(inherited if inherited and layer == "0" else layer, copies)
        flat[block] = sheet.layers()
    return flat[top]


def in_mm(layers: dict[str, Paths], unit_mm: float) -> dict[str, Paths]:
    return layers if unit_mm == 1 else {key: Paths(p.points * unit_mm, p.counts, p.modes) for key, p in layers.items()}
