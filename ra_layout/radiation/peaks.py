"""Finding the peaks of a pattern, off any grid."""

from dataclasses import dataclass

import numpy as np

from ra_layout.layout.directions import to_uv
from ra_layout.radiation.radiator import Radiator
from ra_layout.units import Floats, to_db

_STENCIL = np.stack(np.meshgrid([-1.0, 0, 1], [-1.0, 0, 1], indexing="ij"), axis=-1).reshape(9, 2)
_MAX_PEAKS = 80
_PEAK_RANGE = 100.0
_COARSEST_CUT_DEG = 0.25


def climb(radiator: Radiator, start_uv: Floats) -> Floats:
    """The peak uphill of each start [n, 2]: Newton's method, held to short steps that gain."""
    uv = start_uv.copy()
    reach = np.full(len(uv), radiator.resolution / 5)
    delta = radiator.resolution / 500
    moving = np.arange(len(uv))
    for _ in range(60):
        level = np.log(radiator.gain(uv[moving, None] + delta * _STENCIL) + 1e-300).reshape(-1, 3, 3)
        slope = np.column_stack([level[:, 2, 1] - level[:, 0, 1], level[:, 1, 2] - level[:, 1, 0]]) / (2 * delta)
        uu, vv = np.diff(level[:, :, 1], 2)[:, 0], np.diff(level[:, 1], 2)[:, 0]
        mixed = (level[:, 2, 2] - level[:, 2, 0] - level[:, 0, 2] + level[:, 0, 0]) / 4
        curvature, axes = np.linalg.eigh(np.array([[uu, mixed], [mixed, vv]]).transpose(2, 0, 1) / delta**2)
        bend = np.maximum(-curvature, 1e-3 / radiator.resolution**2)
        step = np.einsum("nij,nj->ni", axes, np.einsum("nij,ni->nj", axes, slope) / bend)
        length = np.linalg.norm(step, axis=1)
        step *= np.minimum(1, reach[moving] / np.maximum(length, 1e-300))[:, None]
        better = np.log(radiator.gain(uv[moving] + step) + 1e-300) >= level[:, 1, 1]
        uv[moving[better]] += step[better]
        reach[moving[~better]] /= 3
        moving = moving[np.minimum(length, reach[moving]) > 1e-4 * radiator.resolution]
        if not moving.size:
            break
    return uv


def uv_map(radiator: Radiator, least: int = 40) -> tuple[Floats, Floats]:
    """An axis of direction cosines, and the gain [u, v] over the hemisphere, 3 samples or more to a beamwidth."""
    axis = np.linspace(-1, 1, 2 * int(np.clip(3 / radiator.resolution, least, 1000)) + 1)
    return axis, radiator.gain(np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1))


def all_peaks(radiator: Radiator, axis: Floats, gain: Floats) -> Floats:
    """The strongest distinct peaks of the map, refined, strongest first."""
    padded = np.pad(gain, 1)
    around = [padded[1 + i : 1 + i + axis.size, 1 + j : 1 + j + axis.size] for i, j in _STENCIL.astype(int)]
    i, j = np.nonzero(np.logical_and.reduce([gain >= other for other in around]) & (gain > 0))
    strongest = np.argsort(-gain[i, j], kind="stable")[:_MAX_PEAKS]
    # Beyond the first few, a peak 20 dB down is neither a lobe nor the highest side lobe.
    levels = gain[i, j][strongest]
    strongest = strongest[(levels > levels[:1] / _PEAK_RANGE) | (np.arange(levels.size) < 16)]
    uv = climb(radiator, np.column_stack([axis[i], axis[j]])[strongest])
    return distinct(radiator, strongest_first(radiator, uv))


def strongest_first(radiator: Radiator, uv: Floats) -> Floats:
    return uv[np.argsort(-to_db(radiator.gain(uv)).round(6), kind="stable")]


def distinct(radiator: Radiator, uv: Floats) -> Floats:
    """Without those that are the same peak as an earlier one."""
    close = np.linalg.norm(uv[:, None] - uv, axis=2) < radiator.resolution / 10
    return np.asarray(uv[~np.tril(close, -1).any(axis=1)])


@dataclass(frozen=True, eq=False)
class Cut:
    """Levels in dB against a rising angle. Serves analytic and imported patterns alike."""

    angle_deg: Floats
    level_db: Floats

    def peak_near(self, angle_deg: float) -> int:
        """Index of the peak uphill of an angle."""
        start = int(np.abs(self.angle_deg - angle_deg).argmin())
        right, left = (self._uphill(start, way) for way in (1, -1))
        return right if self.level_db[right] >= self.level_db[left] else left

    def peaks_beside(self, angle_deg: float) -> tuple[int, int]:
        """The highest samples above and below an angle."""
        offset = self.angle_deg - angle_deg
        above, below = (np.where(way * offset >= 0, self.level_db, -np.inf) for way in (1, -1))
        return int(above.argmax()), int(below.argmax())

    def summit(self, index: int) -> tuple[float, float]:
        """Angle and level of the parabola through a peak's three samples."""
        if 0 < index < self.angle_deg.size - 1:
            near = slice(index - 1, index + 2)
            a, b, c = np.polyfit(self.angle_deg[near] - self.angle_deg[index], self.level_db[near], 2)
            if a < 0 and self.level_db[index] >= self.level_db[near].max():
                return float(self.angle_deg[index] - b / (2 * a)), float(c - b * b / (4 * a))
        return float(self.angle_deg[index]), float(self.level_db[index])

    def beamwidth_deg(self, index: int) -> float | None:
        """Between the half-power points, if the cut holds both."""
        half = self.summit(index)[1] - 10 * np.log10(2)
        below = np.flatnonzero(self.level_db < half)
        left, right = below[below < index], below[below > index]
        if not left.size or not right.size:
            return None
        low, high = ([i, i + way] for i, way in ((left[-1], 1), (right[0], -1)))
        # Near half power the field is straight, where decibels are not.
        edges = [np.interp(1, 10 ** ((self.level_db[i] - half) / 20), self.angle_deg[i]) for i in (low, high)]
        return float(edges[1] - edges[0])

    def _uphill(self, index: int, way: int) -> int:
        stops = np.flatnonzero(np.diff(self.level_db[index::way]) <= 0)
        return index + way * int(stops[0] if stops.size else self.level_db[index::way].size - 1)


def cut_angles_deg(radiator: Radiator) -> Floats:
    """Theta from -90 to 90, a dozen samples or more to a beamwidth."""
    halvings = np.clip(np.ceil(np.log2(12 * _COARSEST_CUT_DEG / np.degrees(radiator.resolution))), 0, 6)
    return np.linspace(-90, 90, int(180 / _COARSEST_CUT_DEG * 2**halvings) + 1)


def plane_cut(radiator: Radiator, phi_deg: float) -> Cut:
    theta_deg = cut_angles_deg(radiator)
    return Cut(theta_deg, to_db(radiator.gain(to_uv(theta_deg, phi_deg))))
