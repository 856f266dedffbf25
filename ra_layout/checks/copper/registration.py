"""How artwork lies against its design: at what scale, turned or mirrored how, and about which origin."""

from dataclasses import dataclass, field, replace
from itertools import product
from typing import Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from ra_layout.artwork.copper import Copper
from ra_layout.checks.copper.expected import Expected
from ra_layout.checks.copper.outlines import Moments, in_batches
from ra_layout.layout.model import Layout
from ra_layout.units import Floats, Ints

POSES = {
    "": ((1, 0), (0, 1)),
    "a mirror image, left to right": ((-1, 0), (0, 1)),
    "a mirror image, top to bottom": ((1, 0), (0, -1)),
    "rotated by a quarter turn, anticlockwise": ((0, 1), (-1, 0)),
    "rotated by a quarter turn, clockwise": ((0, -1), (1, 0)),
    "rotated by a half turn": ((-1, 0), (0, -1)),
    "a mirror image, about the rising diagonal": ((0, 1), (1, 0)),
    "a mirror image, about the falling diagonal": ((0, -1), (-1, 0)),
}
"""A design's point, as a row, times the matrix is where the artwork has it."""
_USUAL_SCALES = (1.0, 25.4, 1 / 25.4, 1e3, 1e-3)
_TRIAL_MOTIFS = 400
_VOTERS = 32
_ORIGINS = 3
_CONVINCING = 0.85
"""The mean likeness that a turned or mirrored board must have, if no mark speaks for it."""
_MARK = 0.05
_DOUBT = 0.3
"""Off the score of another origin or scale, if few motifs then lie just where they should."""
_TIE = 0.01


@dataclass(frozen=True, eq=False)
class Registration:
    scale: float
    pose: str
    origin_mm: Floats
    """Where the design's origin is in the artwork."""

    def turn(self, points_mm: Floats) -> Floats:
        """A vector of the artwork, in the design's frame."""
        return np.asarray(points_mm @ np.transpose(POSES[self.pose]) / self.scale)

    def to_design(self, points_mm: Floats) -> Floats:
        return self.turn(points_mm - self.origin_mm)

    def to_artwork(self, points_mm: Floats) -> Floats:
        return np.asarray(points_mm @ np.array(POSES[self.pose]) * self.scale + self.origin_mm)


AS_IT_LIES = Registration(1.0, "", np.zeros(2))


@dataclass(frozen=True, eq=False)
class _Trial:
    """Some of the design's motifs, by which a registration is judged. The arrays have an entry for each."""

    copper: Copper
    layout: Layout
    centres_mm: Floats
    extents_mm: Floats
    moments_mm: Floats
    roam_mm: float
    """How far a motif's place in its cell changes from one cell to another."""
    _drawn_moments: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, copper: Copper, expected: Expected) -> Self:
        count = _TRIAL_MOTIFS // expected.offsets_mm.shape[1] + 1
        cells = np.random.default_rng(0).permutation(len(expected.cells_mm))[:count]
        centres_mm = expected.cells_mm[cells, None] + expected.offsets_mm[cells]
        extents_mm = expected.extents_mm[cells].reshape(-1, 2)
        moments_mm = expected.motif_moments(cells).reshape(len(extents_mm), -1)
        roam_mm = float(np.ptp(expected.offsets_mm, axis=0).max())
        return cls(copper, expected.layout, centres_mm.reshape(-1, 2), extents_mm, moments_mm, roam_mm)

    @property
    def pitch_mm(self) -> float:
        return self.layout.design.lattice.nearest_mm

    def nearest(self, lie: Registration) -> tuple[Floats, Ints]:
        """The place of the artwork that is nearest to each, and its distance in the design's mm."""
        apart_mm, places = self.copper.centre_tree.query(lie.to_artwork(self.centres_mm))
        return apart_mm / lie.scale, places

    def score(self, lie: Registration) -> float:
        """Up to 1 for copper at the motifs' places, 1 for its likeness to them, and a little for the mark."""
        apart_mm, places = self.nearest(lie)
        is_there = apart_mm < self.pitch_mm / 4 + self.roam_mm
        is_marked = find_mark(self.copper, self.layout, lie) is not None
        unlike_mm = np.maximum(
            apart_mm, np.abs(np.abs(lie.turn(self.copper.extents_mm[places])) - self.extents_mm).max(axis=1)
        )
        # A layout that merely resembles the design when turned is another layout, not a turned one.
        least = _CONVINCING if lie.pose and not is_marked else 0.0
        if _likeness(unlike_mm).mean() < least:
            return 0.0
        # The moments tell a motif from its mirror image, which may have the same box.
        unlike_mm = np.maximum(unlike_mm, np.abs(self._moments_at(places, lie) - self.moments_mm).max(axis=1))
        likeness = float((is_there * _likeness(unlike_mm)).mean())
        is_doubtful = (lie.scale != 1 or lie.origin_mm.any()) and np.quantile(apart_mm, 0.3) > self.pitch_mm / 100
        return (likeness >= least) * (float(is_there.mean()) + likeness + _MARK * is_marked - _DOUBT * is_doubtful)

    def origins(self, guess: Registration) -> list[Registration]:
        """The likeliest few near the guess. Each pair of a motif and a place near it votes for the origin that fits."""
        voters = slice(_VOTERS)
        meant_mm = guess.to_artwork(self.centres_mm[voters])
        count = min(12 * (self.copper.motif.size // self.layout.x_mm.size + 1), self.copper.motif.size, 200)
        _, places = self.copper.centre_tree.query(meant_mm, np.arange(count) + 1)
        votes_mm = (self.copper.centres_mm[places] - meant_mm[:, None]).reshape(-1, 2) / guess.scale
        unlike_mm = np.abs(np.abs(guess.turn(self.copper.extents_mm[places])) - self.extents_mm[voters, None])
        weights = 0.2 + _likeness(unlike_mm.max(axis=2).ravel())
        tree = KDTree(votes_mm)
        pairs = tree.sparse_distance_matrix(tree, self.pitch_mm / 20, output_type="ndarray")
        # Of equals, that nearest to the guess wins.
        support = np.bincount(pairs["i"], weights[pairs["j"]]) - 0.01 * np.hypot(*votes_mm.T) / self.pitch_mm
        found: list[Registration] = []
        while len(found) < _ORIGINS and np.isfinite(support.max()):
            vote_mm = votes_mm[support.argmax()]
            support[np.hypot(*(votes_mm - vote_mm).T) < self.pitch_mm / 10] = -np.inf
            found.append(self._settled(replace(guess, origin_mm=guess.origin_mm + vote_mm * guess.scale)))
        return found

    def _settled(self, lie: Registration) -> Registration:
        """With the origin, and a scale that is none of the usual ones, that suit the median of the motifs."""
        for _ in range(1 if lie.scale in _USUAL_SCALES else 3):
            apart_mm, places = self.nearest(lie)
            is_near = apart_mm <= max(self.pitch_mm / 4, apart_mm.min())
            meant_mm, drawn_mm = self.centres_mm[is_near], self.copper.centres_mm[places[is_near]]
            if lie.scale not in _USUAL_SCALES and len(meant_mm) > 2:
                drawn_steps, meant_steps = (np.hypot(*np.diff(one, axis=0).T) for one in (drawn_mm, meant_mm))
                lie = replace(lie, scale=_snapped(float(np.median(drawn_steps / meant_steps.clip(min=1e-6)))))
            lie = replace(lie, origin_mm=lie.origin_mm + np.median(drawn_mm - lie.to_artwork(meant_mm), axis=0))
        return lie

    def _moments_at(self, places: Ints, lie: Registration) -> Floats:
        """`Moments.table` of the motifs there, in the design's frame."""
        motifs, index = np.unique(self.copper.motif[places], return_inverse=True)
        unknown = np.setdiff1d(motifs, list(self._drawn_moments)).astype(np.intp)
        for batch, drawn in in_batches(self.copper.motifs, unknown):
            self._drawn_moments.update(zip(batch.tolist(), drawn.moments.table(), strict=True))
        table = np.array([self._drawn_moments[motif] for motif in motifs.tolist()])
        return Moments.from_table(table).posed(lie.turn(np.eye(2))).table()[index]


def register(copper: Copper, expected: Expected) -> Registration:
    """The way of lying under which most motifs are in their places. The mark, and then the plainest, settle a tie."""
    trial = _Trial.of(copper, expected)
    mark_mm = expected.layout.board.mark_mm
    candidates = [AS_IT_LIES]
    scores = [trial.score(AS_IT_LIES)]
    if scores[0] > 2 + _MARK * (mark_mm is not None) - _TIE:
        return AS_IT_LIES
    meant_mm = (expected.cells_mm[:, None] + expected.offsets_mm).reshape(-1, 2)
    for scale, pose in product(_scales(copper.centres_mm, meant_mm), POSES):
        about_zero = Registration(scale, pose, np.zeros(2))
        origin_mm = _middle(copper.centres_mm) - about_zero.to_artwork(_middle(meant_mm))
        candidates += [about_zero, *trial.origins(replace(about_zero, origin_mm=origin_mm))]
    scores += map(trial.score, candidates[1:])
    return candidates[int(np.argmax(np.array(scores) > max(scores) - _TIE))]


def _likeness(unlike_mm: Floats) -> Floats:
    """1 for shapes that agree to a file's rounding, and a half for those 0.1 mm apart."""
    return np.asarray(1 / (1 + 10 * np.maximum(unlike_mm - 0.005, 0)))


def _without_strays(points_mm: Floats) -> Floats:
    apart_mm = np.hypot(*(points_mm - np.median(points_mm, axis=0)).T)
    return np.asarray(points_mm[apart_mm <= 3 * np.median(apart_mm)])


def _middle(points_mm: Floats) -> Floats:
    return np.asarray(_without_strays(points_mm).mean(axis=0))


def _scales(drawn_mm: Floats, meant_mm: Floats) -> list[float]:
    """Those worth trying, from these motifs' centres.

    The commonest step between neighbours holds however many cells are missing, but needs copper that keeps its place
    in the cell. The spread of the whole array holds for any copper, but needs most of the cells.
    """
    if min(len(drawn_mm), len(meant_mm)) < 3:
        return [1.0]
    by_step = _commonest_step_mm(drawn_mm) / _commonest_step_mm(meant_mm)
    by_spread = float(
        np.divide(*(np.hypot(*(_without_strays(one) - _middle(one)).T).mean() for one in (drawn_mm, meant_mm)))
    )
    scales = [scale for scale in (by_step, by_spread) if 1e-9 < scale < 1e9]
    usual = [one for one in _USUAL_SCALES for scale in scales if 0.5 < scale / one < 2]
    return list(dict.fromkeys([1.0, *usual, *map(_snapped, scales)]))


def _commonest_step_mm(points_mm: Floats) -> float:
    """Between near neighbours. The mark and a stray cell cannot sway it."""
    some_mm = points_mm[:: len(points_mm) // 5000 + 1]
    steps_mm = np.sort(KDTree(points_mm).query(some_mm, 3)[0][:, 1:].ravel())
    ends = np.searchsorted(steps_mm, steps_mm * 1.001, "right")
    first = int((ends - np.arange(steps_mm.size)).argmax())
    return float(np.median(steps_mm[first : ends[first]])) or 1.0


def _snapped(scale: float) -> float:
    """The lattice fixes the scale only to a file's rounding over one pitch."""
    return next((usual for usual in _USUAL_SCALES if abs(scale / usual - 1) < 5e-4), scale or 1.0)


def find_mark(copper: Copper, layout: Layout, registration: Registration) -> int | None:
    """The place that holds the orientation mark, if it is where and how the design has it."""
    if layout.board.mark_mm is None:
        return None
    mark = shapely.Polygon(layout.board.mark_mm)
    centre = np.reshape(mark.bounds, (2, 2)).mean(axis=0)
    _, place = copper.centre_tree.query(registration.to_artwork(centre))
    drawn = shapely.transform(copper.placed(np.array([place]))[0], registration.to_design)
    return int(place) if shapely.hausdorff_distance(drawn, mark) < 0.02 else None
