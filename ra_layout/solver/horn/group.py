"""Several horns in free space, each in the field of the others."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from ra_layout.solver.horn.body import HornBody, HornResponse
from ra_layout.solver.horn.matrix import Missed, PointSources, between
from ra_layout.solver.horn.mesh import HornMesh
from ra_layout.solver.horn.singular import static_correction
from ra_layout.solver.iterative.krylov import solve_block, unconverged
from ra_layout.units import Complexes, Singles, wavenumber

_TOLERANCE = 1e-3
"""Of the currents that the horns add to one another."""


class HornGroup:
    """At one frequency. Currents and voltages are [function, case], and waves [mode, case], horn after horn."""

    def __init__(self, bodies: Sequence[HornBody], frequency_ghz: float) -> None:
        self._frequency_ghz = frequency_ghz
        self._responses = {body: HornResponse(body, frequency_ghz) for body in bodies}
        self.spans = dict(zip(bodies, _spans([body.functions for body in bodies]), strict=True))
        """Each horn's functions."""
        self._mode_spans = dict(zip(bodies, _spans([body.horn.modes for body in bodies]), strict=True))
        self.functions = sum(body.functions for body in bodies)
        self.modes = sum(body.horn.modes for body in bodies)
        self._mutual = {pair: mutual_matrix(*pair, wavenumber(frequency_ghz)) for pair in combinations(bodies, 2)}

    def wave_of(self, body: HornBody, jones: tuple[complex, complex]) -> Complexes:
        """[mode]: the unit wave of a port. By reciprocity, its product with the returned waves is what it receives."""
        along_x, along_y = jones
        wave = np.zeros(self.modes, complex)
        wave[self._mode_spans[body]] = [along_y, along_x][: body.horn.modes]
        return wave

    def to_each(self, voltages: Complexes | Singles, forward: Complexes | None = None) -> tuple[Complexes, Complexes]:
        """The currents and the returned waves under an outside field, with every echo between the horns.

        With R each horn's own response and C their mutual field, the echoes' currents J solve (1 - R C) J = R C R V.
        """
        currents, returned = self.each_alone(voltages, forward)
        if not self._mutual:
            return currents, returned

        def echo(columns: Complexes | Singles) -> Singles:
            return self.each_alone(self.mutual_voltages(columns))[0].astype(np.complex64)

        echoes = solve_block(lambda some: some - echo(some), lambda some: some, echo(currents), None, _TOLERANCE)
        if echoes is None:
            raise unconverged(self._frequency_ghz)
        return self.each_alone(voltages + self.mutual_voltages(currents + echoes.unknowns), forward)

    def each_alone(
        self, voltages: Complexes | Singles, forward: Complexes | None = None
    ) -> tuple[Complexes, Complexes]:
        """The same, where the voltages already hold the other horns' fields."""
        sent = np.zeros((self.modes, voltages.shape[1]), complex) if forward is None else forward
        answers = [
            response.to_each(voltages[self.spans[body]], sent[self._mode_spans[body]])
            for body, response in self._responses.items()
        ]
        currents, returned = zip(*answers, strict=True)
        return np.vstack(currents), np.vstack(returned)

    def mutual_voltages(self, currents: Complexes | Singles) -> Singles:
        """On each horn, from the currents of all the others."""
        columns = currents.astype(np.complex64)
        voltages = np.zeros_like(columns)
        for (first, second), matrix in self._mutual.items():
            voltages[self.spans[first]] -= matrix @ columns[self.spans[second]]
            voltages[self.spans[second]] -= matrix.T @ columns[self.spans[first]]
        return voltages


def mutual_matrix(tested: HornBody, source: HornBody, k0: float) -> Singles:
    """[tested function, source function]: Z between two horns."""
    ours = _sources(tested)
    theirs = _sources(source)
    correction = static_correction(_in_place(tested), np.arange(len(tested.points_mm)), _in_place(source))
    matrix = between(ours, theirs, k0)
    Missed.of(ours.flows, correction.tocsr(), theirs.flows).add_to(matrix, k0)
    return matrix


def _sources(body: HornBody) -> PointSources:
    """In the board's frame."""
    return PointSources(body.points_mm, [*(body.flow(axis) for axis in range(3)), body.mesh.flows[3]])


def _in_place(body: HornBody) -> HornMesh:
    """With its quads and points in the board's frame."""
    return replace(body.mesh, quads=body.mouth_mm + body.mesh.quads @ body.axes, points=body.points_mm)


def _spans(counts: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *counts]).tolist())]
