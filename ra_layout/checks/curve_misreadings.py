"""How far a user's curve lies from our solver's, and whether it would lie nearer had it been read another way."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ra_layout.element.curve import Curve
from ra_layout.element.response import first_angle, reflection_table
from ra_layout.element.variables import grid_of, highs, lows, unit_of
from ra_layout.units import Complexes, Floats

_MOST_POINTS = 4000
_WEAK = 0.5
"""A reflection that is weaker than this counts for less, as its phase says less."""


@dataclass(frozen=True)
class Distance:
    rms_deg: float
    """Of the polarization that fits worse."""
    offset_deg: float
    """The constant phase that is taken out first."""


@dataclass(frozen=True)
class Misreading:
    cause: str
    """With its remedy."""
    rms_deg: float
    """What would be left of the distance."""


@dataclass(frozen=True, eq=False)
class CurvePair:
    """`ours` has one of their frequencies, their first angle, and their first polarization first."""

    theirs: Curve
    ours: Curve
    is_first_enough: bool
    """Whether the first polarization's co-polar term stands for all."""

    def distance(self) -> Distance:
        values = self._points()
        return _distance(self._of(self.theirs, values), self._of(self.ours, values))

    def likeliest_misreading(self) -> Misreading | None:
        return min(self._misreadings(), key=lambda misreading: misreading.rms_deg, default=None)

    def _points(self) -> Floats:
        """[point, variable]: their samples, as far as our curve reaches."""
        most = round(_MOST_POINTS ** (1 / len(self.ours.names)))
        axes = [np.unique(self.theirs.axes[one.name].clip(one.low, one.high)) for one in self.ours.variables]
        return grid_of([some_of(axis, most) for axis in axes])

    def _of(self, curve: Curve, values: Floats, is_swapped: bool = False) -> Complexes:
        """[point, incident polarization, co or cross] of either curve, as far as theirs has those terms."""
        table = reflection_table(first_angle(curve), float(self.ours.frequencies_ghz[0]), values)[:, 0]
        terms = table[:, :2, None]
        if self.theirs.cross is not None and not self.is_first_enough:
            # After the cross terms' mean comes half their difference, if they differ.
            cross = table[:, 2:3] + table[:, 3:].sum(axis=1, keepdims=True) * [1, -1]
            terms = np.stack([table[:, :2], cross], axis=-1)
        count = 1 if self.is_first_enough else len(self.theirs.polarizations)
        return np.asarray((terms[:, ::-1] if is_swapped else terms)[:, :count])

    def _misreadings(self) -> Iterator[Misreading]:
        if self.is_first_enough:
            return
        values = self._points()
        theirs = self._of(self.theirs, values)
        ours = self._of(self.ours, values)
        modes = "the two polarizations swapped: set modes (--modes), or retitle the columns"
        yield Misreading(f"with {modes}", _distance(theirs, self._of(self.ours, values, is_swapped=True)).rms_deg)
        yield Misreading("with its phase negated: set opposite_sign", _distance(theirs.conj(), ours).rms_deg)
        if theirs.shape[-1] == 2:
            cause = (
                "with its cross terms negated. Either the model is the mirror image of the element or turns the other "
                "way, which must be mended there, or one mode points the other way: then set modes to TE,-TM"
            )
            yield Misreading(cause, _distance(theirs * [1, -1], ours).rms_deg)
        names = self.ours.names
        for first, second in combinations(range(len(names)), 2):
            swapped = values.copy()
            swapped[:, [first, second]] = values[:, [second, first]]
            is_known = ((swapped >= lows(self.ours.variables)) & (swapped <= highs(self.ours.variables))).all(axis=1)
            if unit_of(names[first]) != unit_of(names[second]) or is_known.mean() < 0.1:
                continue
            pair = f"{names[first]} and {names[second]} swapped: set variables (--variable)"
            for cause, is_swapped in ((f"with {pair}", False), (f"with {pair}; and with {modes}", True)):
                of_swapped = self._of(self.ours, swapped[is_known], is_swapped)
                yield Misreading(cause, _distance(theirs[is_known], of_swapped).rms_deg)


def some_of(axis: Floats, most: int) -> Floats:
    """Evenly chosen, with both ends."""
    return np.take(axis, np.unique(np.linspace(0, axis.size - 1, most).round().astype(int)))


def _distance(theirs: Complexes, ours: Complexes) -> Distance:
    """For arrays [point, incident polarization, term].

    Each reflected wave is taken as a unit vector, since a user's file need have no magnitudes. With t and o those, the
    distance is the angle whose cosine is Re(t . o*). For one term, that is the difference in phase.
    """
    their_norms, our_norms = (np.linalg.norm(terms, axis=-1).clip(min=1e-12) for terms in (theirs, ours))
    products = (theirs * ours.conj()).sum(axis=-1) / (their_norms * our_norms)
    weights = np.minimum(our_norms / _WEAK, 1) ** 2
    offset_rad = np.angle((weights * products).sum())
    apart_deg = np.degrees(np.arccos((products * np.exp(-1j * offset_rad)).real.clip(-1, 1)))
    rms_deg = np.sqrt(np.average(apart_deg**2, axis=0, weights=weights))
    return Distance(float(rms_deg.max()), float(np.degrees(offset_rad)))
