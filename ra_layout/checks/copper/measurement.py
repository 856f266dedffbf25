"""One sheet's copper as drawn: which of it is each cell's, and at which values that is the element."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from ra_layout.artwork.boxes import batches_of
from ra_layout.artwork.copper import Copper, moved
from ra_layout.checks.copper.expected import Expected
from ra_layout.checks.copper.fitting import LEAST_MOVE, Fits, coincide, fit
from ra_layout.checks.copper.outlines import in_batches
from ra_layout.checks.copper.registration import Registration
from ra_layout.element.parts.contour import as_complex
from ra_layout.element.variables import distinct_values
from ra_layout.units import Bools, Floats, Ints

_ALIKE_MM = 1e-4
_NEAR_PLACE_MM = 0.05


@dataclass(frozen=True, eq=False)
class Measured:
    """All but `shapes` and `stray` have an entry for each of the layout's cells."""

    is_there: Bools
    fits: Fits
    shape: Ints
    """Its copper is this one of `shapes`; -1 if it has none."""
    shapes: np.ndarray
    """The different ones, about their cells' centres in the design's frame."""
    stray: Ints
    """The places of the artwork that belong to no cell."""


def measure(copper: Copper, expected: Expected, lie: Registration, mark: int | None, tolerance_mm: float) -> Measured:
    """A board repeats its shapes, so each is judged once, in the first cell that has it."""
    centres_mm = lie.to_design(copper.centres_mm)
    extents_mm = np.abs(lie.turn(copper.extents_mm))
    claims = _claims(centres_mm, expected, mark)
    place = _match(claims, centres_mm, extents_mm, expected)
    place = _with_loose_islands(place, claims, copper, len(expected.form.parts))
    stray = np.delete(np.arange(copper.motif.size), place[place >= 0])
    stray = stray[stray != mark]
    designed = expected.form.settings_of(expected.layout.values)
    is_there = place.max(axis=1) >= 0
    fits = Fits.unknown(designed)
    shape = np.full(len(place), -1)
    if not (cells := np.flatnonzero(is_there)).size:
        return Measured(is_there, fits, shape, np.empty(0, object), stray)

    # These are [cell that is there, motif], with -1 or 0 for a motif that it lacks.
    place = place[cells]
    motif = np.where(place >= 0, copper.motif[place], -1)
    offsets_mm = (centres_mm[place] - expected.cells_mm[cells, None]) * (place >= 0)[:, :, None]
    first_mm = offsets_mm[np.arange(cells.size), (place >= 0).argmax(axis=1)]
    drawn_mm = np.append(shapely.length(copper.motifs), 0)[motif].sum(axis=1) / lie.scale
    meant_mm = expected.edges.lengths_mm.sum(axis=1)[expected.stamp[cells]]
    may_be_right = np.abs(drawn_mm - meant_mm) < 0.002 * meant_mm + 8 * tolerance_mm
    # Two values may draw one shape, so a cell that may be right is judged against its own.
    keys = [
        np.where(may_be_right, expected.stamp[cells], -1),
        motif,
        np.rint((offsets_mm - first_mm[:, None]) * (place >= 0)[:, :, None] / _ALIKE_MM).reshape(cells.size, -1),
        np.rint(first_mm / _NEAR_PLACE_MM + 0.123),
    ]
    _, shape[cells] = distinct_values(np.column_stack(keys))
    _, examples = np.unique(shape[cells], return_index=True)

    shapes = _assembled(copper, lie, motif[examples], offsets_mm[examples])
    judged = _judged(expected, shapes, cells[examples], may_be_right[examples], tolerance_mm)
    fits.put(cells, judged.take(shape[cells]))
    fits.shift_mm[cells] += as_complex(first_mm - first_mm[examples][shape[cells]])
    # What does not show on this sheet, or in copper that is not the element, is as the design has it.
    np.copyto(fits.settings, designed, where=~(fits.is_element[:, None] & expected.form.is_moved_by))
    return Measured(is_there, fits, shape, shapes, stray)


def _assembled(copper: Copper, lie: Registration, motif: Ints, offsets_mm: Floats) -> np.ndarray:
    """A multipolygon for each row of motifs, with these offsets [row, motif, x or y]."""
    row, _ = np.nonzero(motif >= 0)
    placed = copper.motifs[motif[motif >= 0]]
    by_mm = offsets_mm[motif >= 0]
    for batch in batches_of(shapely.get_num_coordinates(placed)):
        placed[batch] = moved(shapely.transform(placed[batch], lie.turn), by_mm[batch])
    islands, index = shapely.get_parts(placed, return_index=True)
    return np.asarray(shapely.multipolygons(islands, indices=row[index]))


def _judged(expected: Expected, shapes: np.ndarray, cells: Ints, may_be_right: Bools, tolerance_mm: float) -> Fits:
    """Of each shape, against the cell that is given for it. Only those that are not plainly right are fitted."""
    form = expected.form
    fits = Fits.unknown(form.settings_of(expected.layout.values[cells]))
    for batch, drawn in in_batches(shapes, np.flatnonzero(may_be_right)):
        meant = expected.edges.take(expected.stamp[cells[batch]])
        fits.is_element[batch] = coincide(form, meant, drawn, tolerance_mm, LEAST_MOVE * tolerance_mm)
    for batch, drawn in in_batches(shapes, np.flatnonzero(~fits.is_element)):
        fits.put(batch, fit(form, drawn, fits.settings[batch], tolerance_mm))
    return fits


def _match(claims: Ints, centres_mm: Floats, extents_mm: Floats, expected: Expected) -> Ints:
    """[cell, motif]: the place of the artwork that stands for it, or -1. The likest pairs are made first."""
    places, cells = claims
    count = expected.offsets_mm.shape[1]
    apart_mm = (centres_mm[places] - expected.cells_mm[cells])[:, None] - expected.offsets_mm[cells]
    unlike_mm = np.abs(apart_mm).sum(axis=2) + np.abs(extents_mm[places, None] - expected.extents_mm[cells]).sum(axis=2)
    order = np.argsort(unlike_mm.ravel(), kind="stable")
    slots = (count * cells[:, None] + np.arange(count)).ravel()[order]
    places = np.repeat(places, count)[order]
    chosen = np.full(len(expected.cells_mm) * count, -1)
    while slots.size:
        firsts = np.flatnonzero(_is_first(slots) & _is_first(places))
        chosen[slots[firsts]] = places[firsts]
        is_open = (chosen[slots] < 0) & ~np.isin(places, places[firsts])
        slots, places = slots[is_open], places[is_open]
    return chosen.reshape(-1, count)


def _is_first(numbers: Ints) -> Bools:
    """Whether no earlier one is the same."""
    index = np.arange(numbers.size)
    first = np.full(numbers.max() + 1, numbers.size)
    np.minimum.at(first, numbers, index)
    return np.asarray(first[numbers] == index)


def _with_loose_islands(place: Ints, claims: Ints, copper: Copper, islands: int) -> Ints:
    """With more columns, for what lies within a cell's motif that is short of islands.

    A ring that is drawn in many small pieces is not read as one motif with the copper inside it.
    """
    counts = np.append(shapely.get_num_geometries(copper.motifs)[copper.motif], 0)
    is_short = counts[place].sum(axis=1) < islands
    loose, cells = claims[:, is_short[claims[1]] & ~np.isin(claims[0], place)]
    hosts = place[cells]
    room_mm = (copper.extents_mm[hosts] - copper.extents_mm[loose, None]) / 2
    is_within = (np.abs(copper.centres_mm[hosts] - copper.centres_mm[loose, None]) < room_mm).all(axis=2) & (hosts >= 0)
    kept = np.flatnonzero(is_within.any(axis=1))
    kept = kept[np.lexsort([-copper.extents_mm[loose[kept]].sum(axis=1), cells[kept]])]
    column = np.arange(kept.size) - np.searchsorted(cells[kept], cells[kept])
    kept, column = kept[column < islands], column[column < islands]
    more = np.full((len(place), column.max(initial=-1) + 1), -1)
    more[cells[kept], column] = loose[kept]
    return np.hstack([place, more])


def _claims(centres_mm: Floats, expected: Expected, mark: int | None) -> Ints:
    """[place or cell, pair]. A place may be a cell's if it is centred within that, or where its motifs may be."""
    pitches_mm = expected.layout.design.lattice.pitches_mm
    half_mm = np.maximum(pitches_mm / 2, np.abs(expected.offsets_mm).max(axis=(0, 1)) + pitches_mm / 10)
    pairs = KDTree(centres_mm / half_mm).sparse_distance_matrix(
        KDTree(expected.cells_mm / half_mm), 1.0, p=np.inf, output_type="ndarray"
    )
    return np.asarray(np.stack([pairs["i"], pairs["j"]])[:, pairs["i"] != mark])
