"""A drawing understood as a board: which layer is the copper, which the outline and which the holes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ra_layout.artwork.copper import Copper, build_copper
from ra_layout.artwork.drawing import DARK, OUTLINE, Drawing, Paths
from ra_layout.artwork.filling import SEAM_MM
from ra_layout.artwork.grouping import grouped
from ra_layout.artwork.joining import join_lines
from ra_layout.artwork.sheet_names import sheet_of_layer
from ra_layout.errors import InputError
from ra_layout.findings import Finding
from ra_layout.units import Bools, Floats

_OURS = ("COPPER", "1/0")
_COPPER = r"copper|top|metal|\bf.cu|^cu$|pec"
_BOARD = r"outline|edge|board|profile|hole|drill"
_MAX_HOLES = 1000
_MAX_PAIRS = 2_000_000
_MAX_TILES = 20_000


@dataclass(frozen=True, eq=False)
class Artwork:
    copper: Copper
    outline: shapely.Polygon | None
    holes_mm: Floats
    """[hole, 3]: x, y and diameter."""
    findings: tuple[Finding, ...]
    """How the file was read, and what is wrong with how it is drawn."""
    unit: str | None
    has_bottom_copper: bool | None = None
    """As in `Drawing`."""
    lower: tuple[tuple[str, Copper], ...] = ()
    """The sheets under `copper`, from the top down, each with its layer's name."""


def on_layer(name: str, findings: Iterable[Finding]) -> list[Finding]:
    return [replace(finding, message=f"On layer {name}: {finding.message}") for finding in findings]


def interpret(drawing: Drawing, layer: str | None = None) -> Artwork:
    """Layers are told by what they hold, since other programs rename them. `layer` names the copper's.

    For several sheets it lists theirs from the top down, with commas between.
    """
    findings = list(drawing.findings)
    if drawing.unit != "mm":
        said = f"is in {drawing.unit}, and was converted to mm" if drawing.unit else "states no unit; mm is assumed"
        findings.append(Finding("note", "unit", f"The file {said}."))
    _refuse_piles(drawing)
    chosen, *lower = _sheet_layers(drawing, layer, findings)
    paths = drawing.layers.get(chosen or "", Paths())
    others = {
        name: join_lines(_untiled(other)) for name, other in drawing.layers.items() if name not in (chosen, *lower)
    }
    for name, (_, open_ends, _) in others.items():
        if re.search("outline|edge|profile", name, re.IGNORECASE):
            findings += grouped("open-outline", "The board's outline is not closed", open_ends)
    board = Paths.join([closed for name, (closed, _, _) in others.items() if _is_board(name, closed, paths)])
    if not len(board) and (frame := _frame(closed := join_lines(paths)[0])) is not None:
        board, paths = closed.take(np.array([frame])), closed.take(np.delete(np.arange(len(closed)), frame))
        message = "The board's outline is on the copper layer. It is not counted as copper here, but a CAM tool may."
        findings.append(Finding("warning", "layer", message))
    outline, holes_mm = _outline_and_holes(board, paths)
    copper, faults = build_copper(paths)
    if not copper.motif.size:
        has = (
            f"The file's layers are {', '.join(list(drawing.layers)[:10])}"
            if drawing.layers
            else "The file has no shapes"
        )
        faults.append(Finding("error", "empty-copper", f"The copper layer is empty. {has}."))
    elif outline is None:
        findings.append(Finding("note", "no-outline", "No board outline was found, so copper to edge is not checked."))
    below = []
    for name in filter(None, lower):
        sheet, found = build_copper(drawing.layers[name])
        below.append((name, sheet))
        faults += on_layer(name, found)
    return Artwork(copper, outline, holes_mm, (*findings, *faults), drawing.unit, drawing.has_bottom_copper, (*below,))


def _refuse_piles(drawing: Drawing) -> None:
    """Overlaps are found in pairs, so thousands of shapes on one spot would take all memory."""
    for name, paths in drawing.layers.items():
        low, high = paths.bounds[:, :2], paths.bounds[:, 2:]
        spot = np.floor((low + high) / 2 / (np.median((high - low).max(axis=1)) + SEAM_MM)) @ np.array([1, 1j])
        if (np.unique(spot, return_counts=True)[1] ** 2).sum() > _MAX_PAIRS + 100 * len(paths):
            raise InputError(
                f"{drawing.name}: layer '{name}' piles shapes on one another, past the limit of {_MAX_PAIRS:,} "
                "overlaps. Check its arrays for a spacing of zero."
            )


def _sheet_layers(drawing: Drawing, wanted: str | None, findings: list[Finding]) -> list[str | None]:
    """From the top. Lower sheets are known by our own names for them, under a top sheet of that kind."""
    if wanted and "," in wanted and wanted not in drawing.layers:
        return [_copper_layer(drawing, name.strip(), findings) for name in wanted.split(",")]
    ours = {sheet: name for name in drawing.layers if (sheet := sheet_of_layer(name))}
    if 1 in ours and len(ours) > 1 and wanted in (None, ours[1]):
        return [ours[sheet] for sheet in sorted(ours)]
    return [_copper_layer(drawing, wanted, findings)]


def _copper_layer(drawing: Drawing, wanted: str | None, findings: list[Finding]) -> str | None:
    layers = drawing.layers
    if wanted:
        found = next((name for name in layers if name.lower() in (wanted.lower(), f"{wanted}/0")), None)
        if found is None:
            raise InputError(
                f"{drawing.name}: has no shapes on layer '{wanted}'. It has {', '.join(layers) or 'none'}."
            )
        return found
    if ours := next((name for name in layers if name.upper() == "COPPER"), None):
        return ours
    closed = {
        name: join_lines(_untiled(paths))[0] for name, paths in layers.items() if not re.search(_BOARD, name, re.I)
    }
    names = [name for name, paths in closed.items() if not _looks_like_board(paths, len(layers) > 1 or name == "2/0")]
    names = [name for name in names if re.search(_COPPER, name, re.IGNORECASE)] or names
    # Discs of one or two sizes look like holes.
    names = names or [name for name in closed if sheet_of_layer(name) == 1]
    chosen = max(names, key=lambda name: len(layers[name]), default=None)
    if len(names) > 1:
        message = f"Layer '{chosen}' is taken as the copper; {', '.join(names[:8])} all hold shapes. --layer sets it."
        findings.append(Finding("warning", "layer", message))
    elif chosen and chosen not in _OURS:
        findings.append(Finding("note", "layer", f"The copper is on layer '{chosen}'."))
    return chosen


def _untiled(paths: Paths) -> Paths:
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


def _looks_like_board(paths: Paths, has_company: bool) -> bool:
    """One loop, or round holes of at most two sizes, or both."""
    if not has_company or not 0 < len(paths) <= _MAX_HOLES:
        return False
    widths = paths.bounds[:, 2] - paths.bounds[:, 0]
    holes = _is_round(paths) & (widths < widths.max() * 0.9 if np.ptp(widths) > 0.5 * widths.max() else True)
    return bool((~holes).sum() <= 1 and np.unique(widths[holes].round(2)).size <= 2)


def _is_board(name: str, paths: Paths, copper: Paths) -> bool:
    return len(paths) > 0 and (
        bool(re.search(_BOARD, name, re.IGNORECASE)) or _looks_like_board(paths, len(copper) > 0)
    )


def _frame(paths: Paths) -> int | None:
    """The one outline that surrounds many others, far larger than any of them."""
    if len(paths) < 8:
        return None
    sides = (paths.bounds[:, 2:] - paths.bounds[:, :2]).max(axis=1)
    second, largest = np.argsort(sides)[-2:]
    around = np.allclose(paths.bounds[largest], [*paths.points.min(axis=0), *paths.points.max(axis=0)])
    return int(largest) if around and sides[largest] > 2 * sides[second] and paths.modes[largest] == OUTLINE else None


def _outline_and_holes(board: Paths, copper: Paths) -> tuple[shapely.Polygon | None, Floats]:
    if not len(board):
        return None, np.empty((0, 3))
    sides = board.bounds[:, 2:] - board.bounds[:, :2]
    largest, holes = int(sides.prod(axis=1).argmax()), _is_round(board)
    span = np.ptp(copper.points, axis=0).max() if len(copper) else 0.0
    outline = None
    if board.counts[largest] > 2 and (not holes[largest] or sides[largest].max() > span / 2):
        outline, holes[largest] = shapely.Polygon(board.path(largest)), False
        outline = outline if outline.is_valid else outline.convex_hull
    centres = (board.bounds[:, :2] + board.bounds[:, 2:]) / 2
    return outline, np.column_stack([centres, sides.max(axis=1)])[holes]
