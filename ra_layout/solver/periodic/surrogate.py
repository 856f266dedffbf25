"""The reflection for any values of several variables, from a few solves.

The reflection is resonant, but the Galerkin matrix behind it is smooth in the variables when one set of basis
functions serves them all. So that matrix is filled at sparse samples, and interpolated. Each further value then costs
one small linear solve. Samples are added wherever the interpolant's last terms could still move the reflection.
"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from ra_layout.progress import Progress
from ra_layout.solver.accuracy import PRESETS, SURROGATE_PRESETS
from ra_layout.solver.coupling import Functions
from ra_layout.solver.family import Family, shared_basis, snapshot_values
from ra_layout.solver.green import from_the_air
from ra_layout.solver.periodic.matrix import Equations, Operators, equations, operators_of
from ra_layout.solver.periodic.request import Sweep, posed
from ra_layout.solver.periodic.solve import Problem, reflection
from ra_layout.solver.sampling import Sampling
from ra_layout.solver.workers import in_order
from ra_layout.units import Complexes, Floats, Ints

_STAGE = "Simulating the cell"
_FIRST_REACH = 0.25
_MOST_SAMPLES = 900
_MOST_WITNESSED_FREQUENCIES = 12
_ENTRIES_AT_ONCE = 2_000_000
_JOBS_AT_ONCE = 8
"""Each carries all the samples' operators."""


@dataclass(frozen=True, eq=False)
class Surrogate:
    sweep: Sweep
    sampling: Sampling
    operators: list[Operators]
    """At each of the sampling's points."""
    witnesses: Equations
    """[sample, wave, ..] for the waves of `_witnessed`."""

    @property
    def witnessed_ghz(self) -> Floats:
        return np.array(self.sweep.frequencies_ghz)[_witnessed_frequencies(self.sweep)]

    def at_first_angle(self, values: Floats) -> Complexes:
        """[point, 1, 1, frequency, reflected, incident] for values [point, variable], at `witnessed_ghz`."""
        witnessed = _witnessed(self.sweep)
        first = np.zeros(1, np.intp)
        problem = witnessed.part(first, first, np.arange(self.witnessed_ghz.size))
        waves = np.unique(witnessed.wave[0])
        sampled = Equations(self.witnesses.matrix[:, waves], self.witnesses.specular[:, waves])
        return _interpolated(problem, self.sampling, sampled, values)

    def at_every_wave(self, values: Floats, pool: Executor, progress: Progress) -> Complexes:
        """[point, theta, phi, frequency, reflected, incident]."""
        frequencies = range(len(self.sweep.frequencies_ghz))
        job = partial(_at_frequency, self.sweep, self.sampling, self.operators, values)
        found = []
        for matrices in in_order(pool, job, frequencies, _JOBS_AT_ONCE):
            found.append(matrices)
            progress("Tabulating the cell", len(found), len(frequencies))
        return np.concatenate(found, axis=3, dtype=complex)


def fit_surrogate(sweep: Sweep, pool: Executor, progress: Progress) -> Surrogate:
    preset = SURROGATE_PRESETS[sweep.accuracy]
    band_ghz = (sweep.frequencies_ghz[0], sweep.frequencies_ghz[-1])
    family = Family(sweep.cell, sweep.variables, band_ghz, sweep.accuracy)
    sampling = Sampling.over(sweep.variables, preset.nodes, sweep.cell.repeating_angles, _FIRST_REACH)
    snapshots = len(snapshot_values(family))
    done = count(1)

    def report() -> None:
        progress(_STAGE, next(done), snapshots + len(sampling.points))

    bases = shared_basis(family, pool, preset.least_energy, report)
    solved: dict[tuple[float, ...], tuple[Operators, Equations]] = {}
    while True:
        points = [tuple(values) for values in sampling.points.tolist()]
        pending = [values for values in points if values not in solved]
        for values, found in zip(pending, in_order(pool, partial(_sample, sweep, family, bases), pending), strict=True):
            solved[values] = found
            report()
        operators, witnesses = zip(*(solved[values] for values in points), strict=True)
        stacked = Equations(np.array([one.matrix for one in witnesses]), np.array([one.specular for one in witnesses]))
        grown = sampling.grown(_as_reflections(_witnessed(sweep), stacked), preset.tolerance)
        if grown == sampling or len(grown.points) > _MOST_SAMPLES:
            return Surrogate(sweep, sampling, list(operators), stacked)
        sampling = grown


def _witnessed_frequencies(sweep: Sweep) -> Ints:
    last = len(sweep.frequencies_ghz) - 1
    return np.unique(np.linspace(0, last, _MOST_WITNESSED_FREQUENCIES).round().astype(np.intp))


def _witnessed(sweep: Sweep) -> Problem:
    """The waves that decide where to sample: at the first phi, from the first and the last theta."""
    thetas = np.unique([0, len(sweep.theta_deg) - 1])
    return posed(sweep, PRESETS[sweep.accuracy]).part(thetas, np.zeros(1, np.intp), _witnessed_frequencies(sweep))


def _sample(
    sweep: Sweep, family: Family, bases: list[Functions], values: tuple[float, ...]
) -> tuple[Operators, Equations]:
    waves = posed(sweep, PRESETS[sweep.accuracy]).waves
    short_range = family.condensed(bases, values)
    operators = operators_of(sweep.cell, waves, family.meshes(values), family.symmetry, bases, short_range)
    return operators.in_single_precision(), _all_equations(_witnessed(sweep), operators)


def _all_equations(problem: Problem, operators: Operators) -> Equations:
    runs = list(equations(problem.cell, problem.waves, operators))
    matrix = np.concatenate([run.matrix for run in runs], dtype=np.complex64)
    return Equations(matrix, np.concatenate([run.specular for run in runs], dtype=np.complex64))


def _as_reflections(problem: Problem, sampled: Equations) -> Complexes:
    """[sample, ..]: the entries of the equations, each scaled by the most that a change in it moves the reflection.

    To first order R changes by 2 B^2 I^T (dZ I - 2 dF) / area, with B the field on a sheet for a unit wave.
    """
    cell = problem.cell
    waves = problem.waves
    on_sheets = np.abs(from_the_air(cell, waves.k0, (waves.transverse**2).sum(axis=1))).max()
    scale = on_sheets * np.sqrt(2 / cell.lattice.area_mm2)
    currents = scale * np.abs(sampled.currents()).max(axis=(0, 1, 3))
    by_matrix = sampled.matrix * np.outer(currents, currents).astype(np.float32)
    by_specular = sampled.specular * (2 * scale * currents[:, None]).astype(np.float32)
    return np.concatenate([by_matrix, by_specular], axis=3)


def _at_frequency(
    sweep: Sweep, sampling: Sampling, operators: list[Operators], values: Floats, frequency: int
) -> Complexes:
    thetas, phis = (np.arange(len(angles)) for angles in (sweep.theta_deg, sweep.phi_deg))
    problem = posed(sweep, PRESETS[sweep.accuracy]).part(thetas, phis, np.array([frequency]))
    each = [_all_equations(problem, own) for own in operators]
    sampled = Equations(np.array([one.matrix for one in each]), np.array([one.specular for one in each]))
    return _interpolated(problem, sampling, sampled, values).astype(np.complex64)


def _interpolated(problem: Problem, sampling: Sampling, sampled: Equations, values: Floats) -> Complexes:
    """[point, theta, phi, frequency, reflected, incident], from equations [sample, wave, ..]."""

    def between(weights: Floats, samples: np.ndarray) -> Complexes:
        flat = np.ascontiguousarray(samples).reshape(len(samples), -1).view(np.float32)
        return np.asarray((weights.astype(np.float32) @ flat).view(np.complex64).reshape(-1, *samples.shape[1:]))

    at_once = max(_ENTRIES_AT_ONCE // sampled.matrix[0].size, 32)
    admittances = []
    for start in range(0, len(values), at_once):
        weights = sampling.weights(values[start : start + at_once])
        here = Equations(between(weights, sampled.matrix), between(weights, sampled.specular))
        admittances.append(here.specular.swapaxes(-1, -2) @ here.currents() / problem.cell.lattice.area_mm2)
    return reflection(problem, np.concatenate(admittances))
