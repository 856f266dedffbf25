"""What the optimiser minimises, in dB, with its analytic gradient.

The weakest beam's gain at the worst frequency is pushed up. Each goal adds the square of its shortfall, and
aims a little inside its limit, so that rounding and the frequencies in between still meet it.
"""

import numpy as np

from ra_layout.layout.directions import separation_deg, to_uv
from ra_layout.layout.model import Site
from ra_layout.layout.roughness import neighbours
from ra_layout.synthesis.optimiser.model import CellFields, Probes
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats

_DB = 10 / np.log(10)
_SOFT_MIN_DB = 0.05
_INSIDE = 0.9
_INSIDE_DB = 0.7
_ROUGHNESS_DB = 10.0


def beamwidth_deg(site: Site) -> float:
    """A nominal one: 70 wavelengths over the diameter."""
    return min(70 * LIGHT_MM_GHZ / site.design.frequency_ghz / min(site.design.aperture.extent_mm), 45.0)


def pointing_limit_deg(site: Site) -> float:
    return site.design.optimize.squint_deg or beamwidth_deg(site) / 15


def masked(site: Site, uv: Floats) -> np.ndarray:
    """Which directions the side-lobe mask covers: those visible and clear of every beam."""
    clear_deg = site.design.optimize.sidelobe_from_deg or 1.5 * beamwidth_deg(site)
    visible = (uv**2).sum(axis=-1) <= 1
    away = [separation_deg(uv * visible[..., None], to_uv(*beam)) > clear_deg for beam in site.pattern.beams]
    return np.asarray(np.logical_and.reduce([visible, *away]))


class Objective:
    def __init__(self, site: Site, frequencies_ghz: Floats, cells: CellFields) -> None:
        pattern, self.goals, self.cells = site.pattern, site.design.optimize, cells
        self.stiffness = 1.0
        """Scales every penalty. Soft ones let the search roam; stiff ones make it meet the goals."""
        self.levels_db = np.array(pattern.levels) - max(pattern.levels)
        self.pairs = neighbours(site)
        self.roughness = self.goals.smoothness * _ROUGHNESS_DB / max(self.pairs.shape[1], 1) / cells.sizes_mm.size**2
        self._limit_deg, self._width_deg = pointing_limit_deg(site), beamwidth_deg(site)
        self._delta_deg = self._width_deg / 20
        # Round each beam: its centre, then a step each way along theta and along phi.
        theta, phi = np.transpose(pattern.beams)
        centre, delta = to_uv(theta, phi), np.radians(self._delta_deg)
        steps = delta * np.stack([to_uv(90 + theta, phi), to_uv(90, phi + 90)])
        nulls = to_uv(*np.reshape(self.goals.nulls_deg, (-1, 2)).T)
        uv = np.vstack([centre, *(centre + steps), *(centre - steps), nulls])
        self.probes = Probes(site, frequencies_ghz, uv[:, 0], uv[:, 1])
        self._mask = None
        if self.goals.sidelobe_db is not None:
            per_unit = 3.5 * max(site.design.aperture.extent_mm) * frequencies_ghz[-1] / LIGHT_MM_GHZ
            axis = np.linspace(-1, 1, 2 * int(np.clip(per_unit, 24, 600)) + 1)
            covered = masked(site, np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1))
            self._mask = Probes(site, frequencies_ghz, axis, axis, crossed=True), covered

    def __call__(self, position: Floats) -> tuple[float, Floats]:
        """The cost and its gradient by position."""
        fields, slopes = self.cells.at(position)
        cost, pull = self.of_fields(fields)
        jump = position[self.pairs[0]] - position[self.pairs[1]]
        drag = np.bincount(self.pairs.ravel(), np.append(jump, -jump), position.size)
        return cost + self.roughness * float(jump @ jump), (pull.conj() * slopes).real.sum(
            0
        ) + 2 * self.roughness * drag

    def of_fields(self, fields: Complexes) -> tuple[float, Complexes]:
        """The cost of cell fields [frequency, cell], and its gradient by them."""
        far = self.probes.radiate(fields)
        power = far.real**2 + far.imag**2 + 1e-20
        level, beams = _DB * np.log(power), self.levels_db.size
        around = level[:, : 5 * beams].reshape(-1, 5, beams)
        gain = around[:, 0] - self.levels_db
        cost, by_gain = self._gains(gain)
        pointing, by_around = self._pointing(around)
        reference = gain.mean(axis=1, keepdims=True)

        over = np.maximum(level[:, 5 * beams :] - reference + self.goals.null_depth_db + 2 * _INSIDE_DB, 0)
        cost += pointing + 0.01 * self.stiffness * float((over**2).sum())
        by_null = 0.02 * self.stiffness * over
        by_gain -= by_null.sum(axis=1, keepdims=True) / beams
        pull = np.zeros_like(fields)
        if self._mask is not None and self.goals.sidelobe_db is not None:
            probes, covered = self._mask
            side = probes.radiate(fields)
            side_power = side.real**2 + side.imag**2 + 1e-20
            allowed = 10 ** ((reference[..., None] + self.goals.sidelobe_db - _INSIDE_DB) / 10)
            above = covered & (side_power > allowed)
            over = np.zeros_like(side_power)
            over[above] = _DB * np.log((side_power / allowed)[above])
            weight = 0.005 * self.stiffness
            cost += weight * float((over**2).sum())
            by_gain -= 2 * weight * over.sum(axis=(1, 2))[:, None] / beams
            pull = probes.gather(4 * weight * _DB * over / side_power * side)
        by_around[:, 0] += by_gain
        by_level = np.hstack([by_around.reshape(len(level), -1), by_null])
        return cost, pull + self.probes.gather(2 * _DB * by_level / power * far)

    def _gains(self, gain: Floats) -> tuple[float, Floats]:
        """Soft minimum, floor, ripple and balance of gain [frequency, beam], each beam less its level."""
        shares = np.exp((gain.min() - gain) / _SOFT_MIN_DB)
        cost, gradient = _SOFT_MIN_DB * np.log(shares.sum()) - gain.min(), -shares / shares.sum()
        if self.goals.min_gain_dbi is not None:
            short = np.clip(self.goals.min_gain_dbi + 0.05 - gain, 0, None)
            # Linear beyond 0.1 dB, so that a floor out of reach does not trample the other goals.
            capped = np.minimum(short, 0.1)
            cost, gradient = cost + (capped * (2 * short - capped)).sum(), gradient - 2 * capped
        for axis, limit_db in enumerate((self.goals.ripple_db, self.goals.level_error_db)):
            if limit_db is not None:
                spread = np.expand_dims(gain, axis + 1) - np.expand_dims(gain, axis)
                over = np.maximum(spread - _INSIDE**2 * limit_db, 0)
                cost += self.stiffness * (over**2).sum()
                gradient += 2 * self.stiffness * (over.sum(axis=axis + 1) - over.sum(axis=axis))
        return float(cost), gradient

    def _pointing(self, around: Floats) -> tuple[float, Floats]:
        """Each peak, placed by a parabola, must stay near its target and near itself at other frequencies."""
        centre, ahead, behind = around[:, :1], around[:, 1:3], around[:, 3:]
        nominal = 24 * (self._delta_deg / self._width_deg) ** 2
        bend = 2 * centre - ahead - behind
        # A smooth floor under the curvature: a dip or a flat top counts as a distant peak.
        root = np.hypot(bend, 0.2 * nominal)
        curvature = (bend + root) / 2
        scale = self._delta_deg / (2 * self._limit_deg) / curvature
        shift = (ahead - behind) * scale
        apart = shift[:, None] - np.concatenate([shift, np.zeros_like(shift[:1])])
        distance = np.sqrt((apart**2).sum(axis=2, keepdims=True) + 1e-12)
        over = np.maximum(distance - _INSIDE, 0)
        # Squared nearby and logarithmic far off, where the parabola means little.
        cost = self.stiffness * np.log1p(2 * over**2).sum() + 0.002 * np.log1p(distance[:, -1] ** 2).sum()
        by_apart = self.stiffness * 4 * over / (1 + 2 * over**2) * apart / distance
        by_shift = by_apart.sum(axis=1) - by_apart[:, :-1].sum(axis=0) + 0.004 * shift / (1 + distance[:, -1] ** 2)
        flat = np.maximum(0.25 - bend / nominal, 0)
        cost += (flat**2 / (1 + flat)).sum()
        by_bend = -by_shift * shift / root - flat * (2 + flat) / (1 + flat) ** 2 / nominal
        by_slope = by_shift * scale
        gradient = np.concatenate([2 * by_bend.sum(axis=1, keepdims=True), by_slope - by_bend, -by_slope - by_bend], 1)
        return float(cost), gradient
