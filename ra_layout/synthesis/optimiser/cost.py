"""What the goals make of a far field, in dB, with its gradient. Either model may give that field.

The weakest beam's gain at the worst frequency is pushed up. Each goal adds the square of its shortfall, and
aims a little inside its limit, so that rounding and the frequencies in between still meet it.
"""

from collections.abc import Sequence

import numpy as np

from ra_layout.layout.directions import to_uv
from ra_layout.layout.model import Site
from ra_layout.layout.roughness import neighbours, periods
from ra_layout.synthesis.optimiser.pursuit import beamwidth_deg, pointing_limit_deg, pursuit_of
from ra_layout.units import Bools, Complexes, Floats

_DB = 10 / np.log(10)
_SOFT_MIN_DB = 0.05
_INSIDE = 0.9
_INSIDE_DB = 0.7
_ROUGHNESS_DB = 10.0
_MASK_WEIGHT = 0.1


class RoughnessCost:
    """The cost of steps between neighbours, each as a share of its variable's range.

    Values are counted in `units` [variable], of mm or degrees, and `spans` of those make a range. A step in an angle
    that repeats counts as the chord of a circle whose circumference is the period.
    """

    def __init__(self, site: Site, units: Floats, spans: np.ndarray) -> None:
        self._pairs = neighbours(site)
        weight = site.design.optimize.smoothness * _ROUGHNESS_DB / max(self._pairs.shape[1], 1)
        self._weights = [weight / span**2 for span in spans.tolist()]
        self._radii = [(period or 0) / (2 * np.pi * unit) for period, unit in zip(periods(site), units, strict=True)]

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        """The cost of values [cell, variable], and its gradient."""
        cost = 0.0
        gradient = np.empty_like(values)
        for index, (weight, radius) in enumerate(zip(self._weights, self._radii, strict=True)):
            step = values[self._pairs[0], index] - values[self._pairs[1], index]
            chord = 2 * radius * np.sin(step / (2 * radius)) if radius else step
            pull = radius * np.sin(step / radius) if radius else step
            cost += weight * float(chord @ chord)
            gradient[:, index] = 2 * weight * np.bincount(self._pairs.ravel(), np.append(pull, -pull), len(values))
        return cost, gradient

    def of_moves(self, values: Floats, choices: np.ndarray) -> Floats:
        """[cell, choice]: the cost if that cell alone took that row of `choices`, less a constant for each cell."""
        cells = self._pairs.ravel()
        others = values[self._pairs[::-1].ravel()]
        count = np.bincount(cells, minlength=len(values))

        def squared_steps(tried: np.ndarray, beside: Floats) -> Floats:
            total = np.bincount(cells, beside, len(values))
            return np.asarray(np.outer(count, tried**2) - 2 * np.outer(total, tried))

        cost = np.zeros((len(values), len(choices)))
        for tried, beside, weight, radius in zip(choices.T, others.T, self._weights, self._radii, strict=True):
            if radius:
                for wave in (np.cos, np.sin):
                    cost += weight * radius**2 * squared_steps(wave(tried / radius), wave(beside / radius))
            else:
                cost += weight * squared_steps(tried, beside)
        return cost


class GoalCost:
    """Fields are co-polar, and their square is the gain. Gradients by a complex z are dJ/dRe(z) + j dJ/dIm(z)."""

    def __init__(self, site: Site) -> None:
        pattern = site.pattern
        self.goals = pursuit_of(site)
        self.stiffness = 1.0
        """Scales every penalty. Soft ones let the search roam; stiff ones make it meet the goals."""
        self.centring = 0.002
        """Draws a beam towards its target even within the limit."""
        self.flattening = 0.0
        """Evens out each beam's gain over the band even within a limit on the ripple."""
        self.levels_db = np.array(pattern.levels) - max(pattern.levels)
        self._limit_deg, self._width_deg = pointing_limit_deg(site, self.goals), beamwidth_deg(site)
        # How far a beam may be from itself at another frequency, in units of that limit.
        self._squint = (self.goals.squint_deg or np.inf) / self._limit_deg if self.goals.pointing_deg else 1.0
        self._delta_deg = self._width_deg / 20
        theta, phi = np.transpose(pattern.beams)
        centre, delta = to_uv(theta, phi), np.radians(self._delta_deg)
        steps = delta * np.stack([to_uv(90 + theta, phi), to_uv(90, phi + 90)])
        self.mask = self.goals.mask
        """Its bounds may be changed, and not its directions."""
        self._is_shaped = site.is_shaped
        bounded = [self.mask.uv] if self.mask else []
        self.uv = np.vstack([centre, *(centre + steps), *(centre - steps), self.goals.nulls_uv, *bounded])
        """Where the field is needed: each beam's centre, a step each way in theta and phi, the nulls and the mask."""

    def __call__(self, far: Complexes, side: Complexes, covers: Sequence[Bools]) -> tuple[float, Complexes, Complexes]:
        """The cost, and its gradients by the first two arguments.

        `far` is [frequency, direction of `uv`]. `side` is [frequency, ..], and each side-lobe mask holds where
        its entry of `covers` says.
        """
        power = far.real**2 + far.imag**2 + 1e-20
        level, beams = _DB * np.log(power), self.levels_db.size
        around = level[:, : 5 * beams].reshape(-1, 5, beams)
        gain = around[:, 0] - self.levels_db
        cost, by_gain = self._gains(gain)
        pointing, by_around = self._pointing(around)
        if self._is_shaped:  # its one beam only marks the peak, which nulls and side lobes refer to
            cost, by_gain, pointing, by_around = 0.0, 0 * by_gain, 0.0, 0 * by_around
        bounded = 5 * beams + len(self.goals.nulls_uv)
        outside, by_mask = self._bounds(level[:, bounded:])
        reference = gain.mean(axis=1, keepdims=True)

        over = np.maximum(level[:, 5 * beams : bounded] - reference + self.goals.null_depths_db + 2 * _INSIDE_DB, 0)
        cost += pointing + outside + 0.01 * self.stiffness * float((over**2).sum())
        by_null = 0.02 * self.stiffness * over
        by_gain -= by_null.sum(axis=1, keepdims=True) / beams
        by_side = np.zeros_like(side)
        for mask, covered in zip(self.goals.side_lobes, covers, strict=True):
            across = tuple(range(1, side.ndim))
            side_power = side.real**2 + side.imag**2 + 1e-20
            allowed = 10 ** ((np.expand_dims(reference[:, 0], across) + mask.level_db - _INSIDE_DB) / 10)
            above = covered & (side_power > allowed)
            over = np.zeros_like(side_power)
            over[above] = _DB * np.log((side_power / allowed)[above])
            weight = 0.005 * self.stiffness
            cost += weight * float((over**2).sum())
            by_gain -= 2 * weight * over.sum(axis=across)[:, None] / beams
            by_side += 4 * weight * _DB * over / side_power * side
        by_around[:, 0] += by_gain
        by_level = np.hstack([by_around.reshape(len(level), -1), by_null, by_mask])
        return cost, 2 * _DB * by_level / power * far, by_side

    def of_match(self, s11: Complexes) -> tuple[float, Complexes]:
        """The cost of a horn's S11 at each frequency, and its gradient."""
        if self.goals.s11_db is None:
            return 0.0, np.zeros_like(s11)
        power, weight = s11.real**2 + s11.imag**2 + 1e-20, 0.01 * self.stiffness
        over = np.maximum(_DB * np.log(power) - self.goals.s11_db + _INSIDE_DB, 0)
        return weight * float((over**2).sum()), 4 * weight * _DB * over / power * s11

    def _bounds(self, level: Floats) -> tuple[float, Floats]:
        """Of the gain [frequency, direction] in the directions of the mask."""
        if self.mask is None:
            return 0.0, level
        lower, upper = self.mask.lower_dbi, self.mask.upper_dbi
        inside_db, weight = np.minimum(_INSIDE_DB, (upper - lower) / 3), _MASK_WEIGHT * self.stiffness / len(level)
        over = np.maximum(level - upper + inside_db, 0) - np.maximum(lower + inside_db - level, 0)
        return weight * float((over**2).sum()), 2 * weight * over

    def _gains(self, gain: Floats) -> tuple[float, Floats]:
        """Soft minimum, floor, ripple and balance of gain [frequency, beam], each beam less its level."""
        shares = np.exp((gain.min() - gain) / _SOFT_MIN_DB)
        cost, gradient = _SOFT_MIN_DB * np.log(shares.sum()) - gain.min(), -shares / shares.sum()
        if self.goals.min_gain_dbi is not None:
            short = np.clip(self.goals.min_gain_dbi + 0.05 - gain, 0, None)
            # Linear beyond 0.1 dB, so that a floor out of reach does not trample the other goals.
            capped = np.minimum(short, 0.1)
            cost, gradient = cost + (capped * (2 * short - capped)).sum(), gradient - 2 * capped
        if self.flattening and self.goals.ripple_db is not None:
            uneven = gain - gain.mean(axis=0)
            cost += self.flattening * (uneven**2).mean()
            gradient += 2 * self.flattening * uneven / uneven.size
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
        reach = np.append(np.full(len(shift), self._squint), 1.0)[:, None, None]
        over = np.maximum(distance - _INSIDE * reach, 0)
        # Squared nearby and logarithmic far off, where the parabola means little.
        cost = self.stiffness * np.log1p(2 * over**2).sum() + self.centring * np.log1p(distance[:, -1] ** 2).sum()
        by_apart = self.stiffness * 4 * over / (1 + 2 * over**2) * apart / distance
        by_shift = (
            by_apart.sum(axis=1) - by_apart[:, :-1].sum(axis=0) + 2 * self.centring * shift / (1 + distance[:, -1] ** 2)
        )
        flat = np.maximum(0.25 - bend / nominal, 0)
        cost += (flat**2 / (1 + flat)).sum()
        by_bend = -by_shift * shift / root - flat * (2 + flat) / (1 + flat) ** 2 / nominal
        by_slope = by_shift * scale
        gradient = np.concatenate([2 * by_bend.sum(axis=1, keepdims=True), by_slope - by_bend, -by_slope - by_bend], 1)
        return float(cost), gradient
