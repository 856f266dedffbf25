"""What differs between one sheet's measured cells and the design's, in words and places."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import shapely
from scipy.spatial import KDTree

from ra_layout.artwork.copper import Copper
from ra_layout.artwork.grouping import grouped
from ra_layout.checks.copper.expected import Expected
from ra_layout.checks.copper.fitting import LEAST_MOVE
from ra_layout.checks.copper.measurement import Measured
from ra_layout.checks.copper.registration import Registration
from ra_layout.element.parts import Part, polygon
from ra_layout.element.parts.contour import as_pairs
from ra_layout.element.variables import highs, lows
from ra_layout.findings import Finding
from ra_layout.units import Bools, Floats, wrap_deg

_OTHER_DESIGN = 0.3
"""The share of the cells that must differ."""


@dataclass(frozen=True, eq=False)
class Differences:
    copper: Copper
    expected: Expected
    lie: Registration
    measured: Measured
    tolerance_mm: float

    @cached_property
    def designed(self) -> Floats:
        """[cell, setting], as `Form` has them."""
        return self.expected.form.settings_of(self.expected.layout.values)

    @cached_property
    def changes(self) -> Floats:
        """[cell, setting], in mm or degrees. A turn is the least that gives the same copper."""
        changes = self.measured.fits.settings - self.designed
        if changes[:, -1].any():
            folds = max(self.expected.form.folds, 1)
            changes[:, -1] = wrap_deg(changes[:, -1] * folds) / folds
        return changes

    @cached_property
    def is_changed(self) -> Bools:
        """[cell, setting]. A length is held to the tolerance, and an angle by how far it moves the copper."""
        moves_mm = self.measured.fits.moves_mm
        is_angle = [one.is_angle for one in self.expected.form.ranges]
        weights = np.where(is_angle, moves_mm, np.minimum(moves_mm / LEAST_MOVE, 1))
        return np.asarray(np.abs(self.changes) * weights > self.tolerance_mm)

    @cached_property
    def places_mm(self) -> Floats:
        """[cell, x or y]: its centre as the artwork has it."""
        fits = self.measured.fits
        return self.lie.to_artwork(self.expected.cells_mm + as_pairs(fits.shift_mm * fits.is_element))

    def findings(self) -> Iterator[Finding]:
        fits = self.measured.fits
        missing_mm = self.expected.cells_mm[~self.measured.is_there]
        yield from grouped("missing-cell", "A cell of the design is missing", missing_mm)
        moved_mm = np.abs(fits.shift_mm) * fits.is_element
        is_moved = moved_mm > self.tolerance_mm
        what = "A cell is moved by {measured:g} mm"
        yield from grouped("moved-cell", what, self.places_mm[is_moved], moved_mm[is_moved], self.tolerance_mm)
        yield from self._on_values()
        what = "A cell's copper is the mirror image of the design's element"
        yield from grouped("mirrored-cell", what, self.places_mm[fits.is_mirrored])
        yield from self._on_shapes()
        yield from self._on_strays()

    def _on_values(self) -> Iterator[Finding]:
        form = self.expected.form
        labels = [form.cell.element.label(one.name) if len(form.variables) > 1 else "size" for one in form.ranges]
        is_changed = self.is_changed.copy()
        lengths = [index for index, one in enumerate(form.ranges) if not one.is_angle]
        for first, second in combinations(lengths, 2):
            pair = [first, second]
            has_the_other = (
                np.abs(self.measured.fits.settings[:, pair] - self.designed[:, pair[::-1]]) <= self.tolerance_mm
            )
            is_swapped = is_changed[:, pair].any(axis=1) & (has_the_other | ~form.is_moved_by[pair]).all(axis=1)
            what = f"A cell has its {labels[first]} and {labels[second]} swapped"
            yield from grouped("resized-cell", what, self.places_mm[is_swapped])
            is_changed[:, pair] &= ~np.expand_dims(is_swapped, 1)
        for index, variable in enumerate(form.ranges):
            cells = is_changed[:, index]
            places_mm, changes = self.places_mm[cells], self.changes[cells, index]
            differs = f"its {labels[index]} differs from the design's by {{measured:+g}} {variable.unit}"
            if variable is form.ranges[-1]:
                what = "A cell is turned by {measured:+g} deg from the design's, anticlockwise seen from the feed"
                yield from grouped("turned-cell", what, places_mm, changes.round(2))
            elif variable.is_angle:
                yield from grouped("resized-cell", f"A cell is changed: {differs}", places_mm, changes.round(2))
            else:
                yield from grouped(
                    "resized-cell", f"A cell is resized: {differs}", places_mm, changes, self.tolerance_mm
                )
        if self.is_changed.any(axis=1).mean() > _OTHER_DESIGN:
            yield Finding("note", "other-design", "So many sizes differ that this may be another design's artwork.")

    def _on_shapes(self) -> Iterator[Finding]:
        measured = self.measured
        cells = np.flatnonzero(measured.is_there & ~measured.fits.is_element & ~measured.fits.is_mirrored)
        shapes, examples, index = np.unique(measured.shape[cells], return_index=True, return_inverse=True)
        pairs = zip(measured.shapes[shapes], cells[examples].tolist(), strict=True)
        is_filled = np.array([_has_filled_ring(drawn, self._parts(cell)) for drawn, cell in pairs], bool)[index]
        islands = shapely.get_num_geometries(measured.shapes[shapes])[index]
        lacks_some = ~is_filled & (islands < len(self.expected.form.parts))
        places_mm = self.places_mm[cells]
        yield from grouped("filled-hole", "A ring's hole is filled with copper", places_mm[is_filled])
        what = "A cell has fewer pieces of copper than the design's element"
        yield from grouped("wrong-shape", what, places_mm[lacks_some])
        what = "A cell's copper is not the design's element at any size"
        yield from grouped("wrong-shape", what, places_mm[~is_filled & ~lacks_some])

    def _parts(self, cell: int) -> list[Part]:
        stamp = self.expected.layout.stamps[self.expected.stamp[cell]]
        return [part for part in stamp.parts if part.sheet == self.expected.form.sheet]

    def _on_strays(self) -> Iterator[Finding]:
        layout = self.expected.layout
        strays_mm = self.copper.centres_mm[self.measured.stray]
        half_mm = layout.design.lattice.pitches_mm / 2
        apart, empty = KDTree(layout.empty_mm / half_mm).query(self.lie.to_design(strays_mm) / half_mm, p=np.inf)
        filled_mm = self.lie.to_artwork(layout.empty_mm[np.unique(empty[apart <= 1])])
        yield from grouped("extra-copper", "There is copper in a cell that the design leaves empty", filled_mm)
        yield from grouped("extra-copper", "There is copper that the design does not have", strays_mm[apart > 1])


def values_as_drawn(sheets: list[Differences]) -> Floats | None:
    """[cell, variable], with NaN for no copper. None unless every cell is the element, at one set of values."""
    first = sheets[0]
    form = first.expected.form
    is_there = first.measured.is_there
    if any((sheet.measured.is_there != is_there).any() for sheet in sheets):
        return None
    if not all(sheet.measured.fits.is_element[is_there].all() for sheet in sheets):
        return None
    if not form.turns_freely and any(sheet.is_changed[:, -1].any() for sheet in sheets):
        return None
    # [sheet, cell, setting], and then the same for what each sheet shows.
    changes = np.array([sheet.changes for sheet in sheets])
    shows = np.array([sheet.expected.form.is_moved_by for sheet in sheets])[:, None]
    change = np.take_along_axis(changes, shows.argmax(axis=0)[None], axis=0)[0]
    units = np.array([np.degrees(1 / form.reach_mm) if one.is_angle else 1.0 for one in form.ranges])
    if (shows * np.abs(changes - change) > 4 * first.tolerance_mm * units).any():
        return None
    settings = first.designed + change
    # An angle may be a whole turn from its range, and the turn as little as brings the copper back onto itself.
    periods_deg = 360.0 * np.array([one.is_angle for one in form.ranges])
    periods_deg[-1] /= max(np.gcd.reduce([sheet.expected.form.folds for sheet in sheets]), 1) if change.any() else 1
    low, high = lows(form.ranges), highs(form.ranges)
    beyond = settings - settings.clip(low - 0.01, high + 0.01)
    settings -= periods_deg * np.sign(beyond) * np.ceil(np.abs(beyond) / periods_deg.clip(min=1))
    return np.where(is_there[:, None], settings[:, : len(form.variables)], np.nan)


def _has_filled_ring(drawn: shapely.Geometry, parts: list[Part]) -> bool:
    """Whether copper covers the bare board just inside one of the rings."""
    if shapely.get_num_interior_rings(shapely.get_parts(drawn)).sum() >= sum(len(part.contours) - 1 for part in parts):
        return False
    meant = shapely.union_all([polygon(part) for part in parts])
    bores = [shapely.Polygon(hole).difference(meant) for part in parts for hole in part.loops[1:]]
    moats = [max(shapely.get_parts(bore), key=lambda piece: piece.bounds[2]) for bore in bores if not bore.is_empty]
    return any(moat.intersection(drawn).area > 0.9 * moat.area for moat in moats)
