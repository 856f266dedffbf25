"""How well a cell would serve an aperture that needs every phase alike."""

from dataclasses import dataclass

import numpy as np

from ra_layout.element.cell import UnitCell
from ra_layout.element.stackup import gaps
from ra_layout.solver.accuracy import PRESETS
from ra_layout.solver.periodic.solve import pose, solve
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats

_FIRST_SIZES, _HALVINGS, _LONGEST_STEP = 7, 4, np.radians(75)
_PHASES = np.exp(2j * np.pi * np.arange(48) / 48)[:, None]
_ETCH_MM, _MODEL_ERROR = 0.025, 0.002
"""A size is uncertain by the first and, in wavelengths, by the second."""
_GAP_DB = 0.04
"""What we would pay for a solid board, which needs no spacers."""
_FULL_DEG, _SHORT_DB_PER_DEG = 370.0, 0.004
"""And for a whole turn of phase: missing phases cost little gain, but raise the side lobes."""


@dataclass(frozen=True)
class Score:
    loss_db: float
    """Over the band: phases out of reach, their drift, a size's uncertainty, and absorption."""
    absorbed_db: float
    span_deg: float
    steepest_deg_per_mm: float
    """These three are at the design frequency."""
    has_gap: bool

    @property
    def cost_db(self) -> float:
        """What the tuning lowers."""
        return self.loss_db + _GAP_DB * self.has_gap + _SHORT_DB_PER_DEG * max(_FULL_DEG - self.span_deg, 0)


def score(cell: UnitCell, frequencies_ghz: tuple[float, float, float]) -> Score:
    """At normal incidence. The design frequency is the middle one."""
    sizes_mm, phase, level = _curve(cell, np.array(frequencies_ghz))
    slope = np.abs(np.gradient(phase[1], sizes_mm))
    uncertain = np.minimum(slope * (_ETCH_MM + _MODEL_ERROR * LIGHT_MM_GHZ / frequencies_ghz[1]), np.pi / 2)
    useful = (level * np.exp(1j * phase) * np.cos(uncertain))[:, None] * _PHASES.conj()
    # As in a build, each phase takes its best size, and a phase common to all is free at each frequency.
    merit, rows = useful[1].real, np.arange(_PHASES.size)
    for _ in range(4):
        common = np.exp(-1j * np.angle(useful[:, rows, merit.argmax(axis=1)].sum(axis=1)))
        merit = (useful * common[:, None, None]).real.mean(axis=0)
    loss_db, absorbed_db = -20 * np.log10([merit.max(axis=1).mean(), level[1, merit.argmax(axis=1)].mean()])
    span_deg, steepest = np.degrees([np.ptp(phase[1]), slope.max()]).tolist()
    return Score(float(loss_db), float(absorbed_db), span_deg, steepest, bool(gaps(cell)))


def _curve(cell: UnitCell, frequencies_ghz: Floats) -> tuple[Floats, Floats, Floats]:
    """Fine sizes, and the phase and the magnitude [frequency, size]."""
    from scipy.interpolate import PchipInterpolator  # as in a sweep, so that the workers start quickly

    assert cell.element.size_range_mm
    problem, solved = pose(cell, frequencies_ghz, np.zeros(1), np.zeros(1), PRESETS["draft"]), dict[float, Complexes]()
    pending: Floats = np.linspace(*cell.element.size_range_mm, _FIRST_SIZES)
    for _ in range(_HALVINGS):
        solved |= {size: solve(problem, size)[0, 0, :, 0, 0] for size in pending.tolist()}
        sizes_mm = np.array(sorted(solved))
        reflection = np.transpose([solved[size] for size in sizes_mm.tolist()])
        falls = (0.1 - np.diff(np.angle(reflection))) % (2 * np.pi) - 0.1  # phase falls with size
        pending = ((sizes_mm[1:] + sizes_mm[:-1]) / 2)[falls[1] > _LONGEST_STEP]
    phase = np.angle(reflection[:, :1]) - np.cumsum(np.pad(falls, ((0, 0), (1, 0))), axis=1)
    fine = np.linspace(sizes_mm[0], sizes_mm[-1], 400)
    fine_phase, fine_level = PchipInterpolator(sizes_mm, [phase, np.abs(reflection)], axis=2)(fine)
    return fine, fine_phase, fine_level
