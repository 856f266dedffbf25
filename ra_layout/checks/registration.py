"""How artwork lies against its design: at what scale, turned or mirrored how, and about which origin."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely
from scipy.spatial import KDTree

from ra_layout.artwork.copper import Copper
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
_TRIAL_CELLS = 3000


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


def design_extents_mm(layout: Layout, sheet: int) -> Floats:
    extents = np.empty((layout.x_mm.size, 2))
    for stamp in layout.stamps:
        extents[stamp.cells] = 2 * layout.design.cell.reach_mm(stamp.size_mm, sheet)
    return extents


def register(copper: Copper, layout: Layout, sheet: int) -> Registration:
    """The pose under which most cells have their own size. The mark, and then the plain pose, settle a tie."""
    pitch_mm, centres = layout.design.aperture.pitch_mm, copper.centres_mm
    tree = copper.centre_tree
    scale = _scale(tree, pitch_mm)
    step = pitch_mm * scale
    # Find the lattice that the cells sit on, then the whole steps that centre the array on it.
    phase = np.angle(np.exp(2j * np.pi * centres / step).sum(axis=0)) / (2 * np.pi) * step
    residual = (centres - phase + step / 2) % step - step / 2
    lattice = phase + np.median(residual, axis=0)
    on_lattice = centres[np.argsort(np.abs(residual).max(axis=1))[: max(1, min(len(centres) - 1, layout.x_mm.size))]]
    middle = (on_lattice.min(axis=0) + on_lattice.max(axis=0)) / 2

    def origin(pose: str) -> Floats:
        """The point nearest the middle that lies to the cells as the design's origin does, turned this way."""
        first = lattice + np.abs(np.array(layout.design.aperture.offset_mm) @ POSES[pose]) * scale
        return np.asarray(first + np.round((middle - first) / step) * step)

    trial: Ints = np.random.default_rng(0).permutation(layout.x_mm.size)[:_TRIAL_CELLS]
    cells, extents = np.column_stack([layout.x_mm, layout.y_mm])[trial], design_extents_mm(layout, sheet)[trial]

    def score(candidate: Registration) -> float:
        matrix = np.array(POSES[candidate.pose]) * scale
        distance, found = tree.query(cells @ matrix + candidate.origin_mm)
        error = np.abs(np.abs(candidate.turn(copper.extents_mm[found])) - extents).max(axis=1)
        likeness = (distance < step / 4) * (1 + 1 / (1 + 10 * np.maximum(error - 0.005, 0)))
        marked = find_mark(copper, layout, candidate) is not None
        # A layout that merely resembles the design when turned is another layout, not a turned one.
        return float(likeness.mean()) + 0.05 * marked if marked or not candidate.pose or likeness.mean() > 1.85 else 0.0

    shifts = sorted(product((0, -1, 1), repeat=2), key=np.linalg.norm)
    candidates = [
        Registration(scale, pose, origin(pose) + np.multiply(shift, step)) for pose in POSES for shift in shifts
    ]
    scores = np.array([score(candidate) for candidate in candidates])
    return candidates[int(np.argmax(scores > scores.max() - 0.01))]


def _scale(tree: KDTree, pitch_mm: float) -> float:
    """From the commonest distance between near neighbours, which the mark and a stray cell cannot sway."""
    if tree.n < 3:
        return 1.0
    ratios = np.sort(tree.query(tree.data, 3)[0][:, 1:].ravel()) / pitch_mm
    ends = np.searchsorted(ratios, ratios * 1.001, "right")
    first = int((ends - np.arange(ratios.size)).argmax())
    scale = float(np.median(ratios[first : ends[first]])) or 1.0
    # The lattice fixes the scale only to a file's rounding over one pitch.
    return next((usual for usual in (1.0, 25.4, 1 / 25.4, 1e3, 1e-3) if abs(scale / usual - 1) < 5e-4), scale)


def find_mark(copper: Copper, layout: Layout, registration: Registration) -> int | None:
    """The place that holds the orientation mark, if it is where and how the design has it."""
    if layout.board.mark_mm is None:
        return None
    mark = shapely.Polygon(layout.board.mark_mm)
    centre = np.reshape(mark.bounds, (2, 2)).mean(axis=0)
    _, place = copper.centre_tree.query(centre @ POSES[registration.pose] * registration.scale + registration.origin_mm)
    drawn = shapely.transform(copper.placed(np.array([place]))[0], registration.to_design)
    return int(place) if shapely.hausdorff_distance(drawn, mark) < 0.02 else None
