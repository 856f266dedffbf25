"""Whether drawn shapes are the element, and at which values. Every function works on many shapes at once.

A fit has two steps, each by Gauss and Newton's method. The first matches the outline's moments, which leads there from
far off. The second brings each drawn edge onto the nearest of the element's. The outlines must then coincide.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from ra_layout.checks.copper.form import Form
from ra_layout.checks.copper.outlines import Drawn, Moments, nearest_edges
from ra_layout.element.parts.contour import Edges, as_complex
from ra_layout.element.variables import highs, lows
from ra_layout.units import Bools, Complexes, Floats, Ints

LEAST_MOVE = 1 / 8
"""The share of the tolerance by which the copper must move, if a change of a variable is to count."""
_CENTROID_WEIGHT = 0.02
"""Small, so that a moved cell is not taken for another size. It decides only where a variable just moves the copper."""
_LIBRARY_CENTROID_WEIGHT = 0.3
_SHARP_RAD = np.radians(20)
_NEAR_MM = 0.05
"""Moments that differ by more are not worth the second step."""
_TRIAL_SHAPES = 12
_STEP_MM = 1e-5
_DAMPING = 1e-7


@dataclass(frozen=True, eq=False)
class Fits:
    """Each array has an entry for each shape."""

    settings: Floats
    """[shape, setting], as `Form` has them."""
    shift_mm: Complexes
    moves_mm: Floats
    """[shape, setting]: how far the copper's edge moves for each mm or degree. 0 where no fit was needed."""
    is_element: Bools
    is_mirrored: Bools
    """Whether it is the element's mirror image instead."""

    @classmethod
    def unknown(cls, settings: Floats) -> Self:
        count = len(settings)
        return cls(
            settings.copy(), np.zeros(count, complex), 0 * settings, np.zeros(count, bool), np.zeros(count, bool)
        )

    def take(self, shapes: Ints) -> "Fits":
        return Fits(**{name: array[shapes] for name, array in vars(self).items()})

    def put(self, shapes: Ints, found: "Fits") -> None:
        for name, array in vars(self).items():
            array[shapes] = getattr(found, name)


@dataclass(frozen=True)
class _Attempt:
    may_turn: bool
    start: int
    """0 starts from the design's values, and n from the nth likest of a library of shapes."""
    is_mirrored: bool = False


def coincide(form: Form, edges: Edges, drawn: Drawn, tolerance_mm: float, corners_mm: float | None = None) -> Bools:
    """Whether each drawn outline lies on the element's, has all its corners, and has the copper on the same side.

    `corners_mm` is a finer tolerance for the drawn corners, which lie on an arc where its chords do not.
    """
    points = drawn.edges.starts
    agrees = drawn.loops == form.loop_counts.size
    agrees &= nearest_edges(edges, points)[1].max(axis=1) <= (corners_mm or tolerance_mm)
    agrees &= nearest_edges(edges, drawn.middles)[1].max(axis=1) <= tolerance_mm
    agrees &= np.abs(drawn.area_mm2 - form.area_mm2(edges)) <= tolerance_mm * edges.lengths_mm.sum(axis=1)
    # An arc leaves its start at half its sweep to the right of its chord, and arrives at as much to the left.
    chords = edges.ends - edges.starts
    leaving = chords[:, form.following] * np.exp(-0.5j * edges.sweeps_rad[:, form.following])
    is_sharp = np.abs(np.angle(leaving * (chords * np.exp(0.5j * edges.sweeps_rad)).conj())) > _SHARP_RAD
    for edge in np.flatnonzero(is_sharp.any(axis=0)):
        agrees &= ~is_sharp[:, edge] | (np.abs(points - edges.ends[:, edge, None]).min(axis=1) <= tolerance_mm)
    return np.asarray(agrees)


def fit(form: Form, drawn: Drawn, designed: Floats, tolerance_mm: float) -> Fits:
    """`designed` is each shape's settings in the design. The explanation that departs least from it is tried first."""
    fits = Fits.unknown(designed)
    left = np.flatnonzero(drawn.loops == form.loop_counts.size)
    for attempt in _attempts(form):
        # Where every cell is wrong, as after etch compensation, a few shapes show that an attempt is of no use.
        is_trial = np.arange(left.size) % (left.size // _TRIAL_SHAPES + 1) == 0
        for shapes in (left[is_trial], left[~is_trial]):
            if not shapes.size:
                break
            found = _fit_once(form, drawn.take(shapes), designed[shapes], attempt, tolerance_mm)
            is_in_place = found.is_element & (np.abs(found.shift_mm) <= tolerance_mm)
            is_explained = np.where(fits.is_element[shapes], is_in_place, found.is_element | found.is_mirrored)
            fits.put(shapes[is_explained], found.take(np.flatnonzero(is_explained)))
            if attempt != _Attempt(form.turns_freely, 0) and not is_explained.any():
                break
        # Copper that seems moved may instead have other values, which carry it there.
        may_be_carried = form.wanders & (np.abs(fits.shift_mm) > tolerance_mm)
        left = left[~((fits.is_element & ~may_be_carried) | fits.is_mirrored)[left]]
    return fits


def _attempts(form: Form) -> Iterator[_Attempt]:
    for may_turn in dict.fromkeys([form.turns_freely, bool(form.turns_freely or form.is_moved_by[-1])]):
        yield from (_Attempt(may_turn, start) for start in range(4))
    yield from (_Attempt(True, start, is_mirrored=True) for start in range(3))


def _fit_once(form: Form, drawn: Drawn, designed: Floats, attempt: _Attempt, tolerance_mm: float) -> Fits:
    drawn = drawn.mirrored() if attempt.is_mirrored else drawn
    is_free = form.is_moved_by & np.append(np.ones(len(form.ranges) - 1, bool), attempt.may_turn)
    wanted = drawn.moments.table(_CENTROID_WEIGHT)
    settings = designed
    if attempt.start:
        library, tree = _library(form, attempt.may_turn)
        _, likest = tree.query(drawn.moments.table(_LIBRARY_CENTROID_WEIGHT), [attempt.start])
        settings = np.where(is_free, library[likest[:, 0]], designed)

    def misses_mm(settings: Floats) -> Floats:
        return Moments.of(form.interpolated(settings)).table(_CENTROID_WEIGHT) - wanted

    settings, _ = _least_squares(misses_mm, settings, _units(form) * is_free, form.reach_mm / 2, steps=12)
    fits = Fits.unknown(settings)
    moments = Moments.of(form.interpolated(settings))
    apart_mm = np.abs(moments.table(0) - drawn.moments.table(0)).max(axis=1)
    if (near := np.flatnonzero(apart_mm < _NEAR_MM + 5 * tolerance_mm)).size:
        shift_mm = (drawn.moments.centroid_mm - moments.centroid_mm)[near]
        fits.put(near, _polished(form, drawn.take(near), settings[near], shift_mm, is_free, tolerance_mm))
    if attempt.is_mirrored:
        return Fits(designed, 0 * fits.shift_mm, 0 * designed, fits.is_mirrored, is_mirrored=fits.is_element)
    return fits


def _polished(
    form: Form, drawn: Drawn, settings: Floats, shift_mm: Complexes, is_free: Bools, tolerance_mm: float
) -> Fits:
    """The second step. Its unknowns are the settings, and then the shift along x and y."""
    correction = form.correction(settings)

    def edges_at(unknowns: Floats) -> Edges:
        edges = form.interpolated(unknowns[:, :-2], correction)
        shift_mm = as_complex(unknowns[:, -2:])[:, None]
        return Edges(edges.starts + shift_mm, edges.ends + shift_mm, edges.sweeps_rad)

    unknowns = np.column_stack([settings, shift_mm.real, shift_mm.imag])
    followed, _ = nearest_edges(edges_at(unknowns), drawn.middles)
    followed = np.tile(followed, 2)
    points = np.hstack([drawn.edges.starts, drawn.edges.ends])
    lengths_mm = np.tile(np.abs(drawn.edges.ends - drawn.edges.starts), 2)
    weights = np.sqrt(lengths_mm / lengths_mm.sum(axis=1, keepdims=True))

    def misses_mm(unknowns: Floats) -> Floats:
        """From both ends of each drawn edge, to the whole line or circle of the edge that it follows."""
        edges = edges_at(unknowns)
        at = np.arange(len(points))[:, None], followed
        across = np.exp(-1j * np.angle(edges.ends - edges.starts))
        apart_mm = ((points - edges.starts[at]) * across[at]).imag
        if edges.is_arc.any():
            apart_mm = np.where(edges.is_arc[at], np.abs(points - edges.centres[at]) - edges.radii_mm[at], apart_mm)
        return np.asarray(weights * apart_mm)

    units = np.append(_units(form) * is_free, [1, 1])
    unknowns, slopes = _least_squares(misses_mm, unknowns, units, form.reach_mm / 10, steps=4)
    moves_mm = np.abs(slopes[:, :, :-2] / weights.clip(min=1e-6)[:, :, None]).max(axis=1) / _units(form)
    is_element = coincide(form, edges_at(unknowns), drawn, tolerance_mm)
    return Fits(unknowns[:, :-2], as_complex(unknowns[:, -2:]), moves_mm, is_element, np.zeros_like(is_element))


def _units(form: Form) -> Floats:
    """[setting]: about as much of each as moves the copper by 1 mm."""
    return np.array([np.degrees(1 / form.reach_mm) if one.is_angle else 1.0 for one in form.ranges])


def _least_squares(
    misses_mm: Callable[[Floats], Floats], unknowns: Floats, units: Floats, longest_mm: float, steps: int
) -> tuple[Floats, Floats]:
    """The unknowns [shape, unknown] that make the misses [shape, miss] least, and the slopes [shape, miss, unknown].

    Each step solves (J'J + damping) step = -J' misses, in these units. An unknown whose unit is 0 stays as it is.
    """
    for _ in range(steps):
        here_mm = misses_mm(unknowns)
        slopes = np.zeros((*here_mm.shape, units.size))
        for index in np.flatnonzero(units):
            nudged = unknowns + _STEP_MM * np.diag(units)[index]
            slopes[:, :, index] = (misses_mm(nudged) - here_mm) / _STEP_MM
        normal = slopes.transpose(0, 2, 1) @ slopes + _DAMPING * np.eye(units.size)
        step_mm = -np.linalg.solve(normal, slopes.transpose(0, 2, 1) @ here_mm[:, :, None])[:, :, 0]
        lengths_mm = np.abs(step_mm).max(axis=1, keepdims=True)
        unknowns = unknowns + units * step_mm / np.maximum(lengths_mm / longest_mm, 1)
        if lengths_mm.max() < 1e-3:  # the next would be of the order of its square
            break
    return unknowns, slopes


@lru_cache(maxsize=2)
def _library(form: Form, may_turn: bool) -> tuple[Floats, KDTree]:
    """Settings from all over the ranges, and a tree of their moments."""
    low, high = lows(form.ranges), highs(form.ranges)
    if may_turn:
        high[-1] = low[-1] + 360 / max(form.folds, 1)
    count = min(20 ** max(int((high > low).sum()), 1), 3000)
    settings = np.random.default_rng(0).uniform(low, high, (count, low.size))
    return settings, KDTree(Moments.of(form.interpolated(settings)).table(_LIBRARY_CENTROID_WEIGHT))
