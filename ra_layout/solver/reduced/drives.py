"""What drives the cells, and what is read from them, as fields on the board. None of it depends on the values.

By reciprocity an output is read by a drive: the far field by a plane wave from its direction, and S11 by the port's
own wave. The horns are eliminated, which leaves a few dozen modes in which they send the cells' waves back to them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag, svd

from ra_layout.feed.polarization import co_and_cross
from ra_layout.solver.finite.bare_stack import Incident, at_sheets, by_polarization
from ra_layout.solver.finite.feeds import Feeds
from ra_layout.solver.finite.model import Inlet, Model
from ra_layout.solver.finite.stack_currents import levels
from ra_layout.solver.horn.body import HornBody
from ra_layout.units import Bools, Complexes, Floats, Singles, wavenumber

_WEAKEST_ECHO = 2e-3
"""Against the horns' strongest mode."""

_Wave = list[Incident]
"""All that falls on the board in one case, in parts: from each horn in turn, and then from any feed without a body."""


@dataclass(frozen=True, eq=False)
class Readings:
    """The far field that is wanted of one channel."""

    polarization: str
    """Of its beam."""
    uv: Floats
    """[direction, u or v]."""
    is_cross: Bools | bool = False
    """[direction]: whether the cross-polar field is wanted there, or the co-polar."""


@dataclass(frozen=True, eq=False)
class Drives:
    """At one frequency, for a unit of power sent towards each feed. Fields are [cell, component at its nodes, case].

    A channel's outputs are the field of each of its `Readings`, whose square is the realised gain, and then its S11 if
    its feed has a body.
    """

    fields: Singles
    """Each channel's feed's, and then each output's."""
    outputs_of: tuple[slice, ...]
    """Each channel's, among all the outputs."""
    without_cells: Complexes
    """Each output if the cells carried no current."""
    echo_modes: Singles
    echo: Singles
    """[mode, mode], symmetric: the field that comes back from the horns, for the cells' reaction with each mode."""


def tabulate_drives(model: Model, frequency_ghz: float, readings: Sequence[Readings]) -> Drives:
    """With readings for each of the model's channels."""
    feeds = Feeds(model, frequency_ghz)
    far_zone = _FarZone(model, frequency_ghz, readings)
    if model.horns:
        return _with_horns(model, feeds, far_zone)
    waves = feeds.given
    fields = _at_cells(model, [*map(_on_sheets, waves), *far_zone.plane_waves()])
    without_cells = [
        (far_zone.of_pattern(inlet) + far_zone.of_bare(wave))[own]
        for inlet, wave, own in zip(model.channels, waves, far_zone.spans, strict=True)
    ]
    no_echo = np.zeros((0, 0), np.complex64)
    return Drives(fields, far_zone.spans, np.concatenate(without_cells), _at_cells(model, []), no_echo)


def _with_horns(model: Model, feeds: Feeds, far_zone: "_FarZone") -> Drives:
    """Until the end, the outputs are every channel's directions, and then every channel's port."""
    channels = len(model.channels)
    directions = far_zone.directions.shape[1]
    ports = feeds.forward.T
    reach = block_diag(*(link.fields for link in feeds.links.values()))  # [function of a horn, its few nodes]
    radiating = np.hstack([far_zone.of_horn(body) for body in feeds.links])
    alone, own_returned = feeds.group.to_each(feeds.on_horns, feeds.forward)
    answers, returned = feeds.group.to_each(reach)
    modes, echo = _leading_modes(reach.T @ answers.astype(np.complex64))

    # On the grid: each feed's own wave, the echo's modes, and how each output reads the board through the horns.
    at_nodes = np.vstack([alone.T @ reach, modes.T, radiating @ answers, ports @ returned]).astype(np.complex64)
    waves = [_spread(model, feeds, row) for row in at_nodes]
    for wave, given in zip(waves, feeds.given, strict=False):
        wave += given
    of_feeds = slice(channels)
    of_echo = slice(channels, channels + len(echo))
    sent = slice(of_echo.stop)
    reading = slice(of_echo.stop, None)

    bounced = _by_bare_board(model, feeds, waves, waves[sent])
    echo = np.linalg.solve(np.eye(len(echo)) - echo @ bounced[of_echo, of_echo], echo)  # with every such bounce
    bare_far = np.array([np.append(far_zone.of_bare(wave), np.zeros(channels)) for wave in waves[sent]]).T
    by_wave = bounced[reading] + bare_far

    # Each drive takes the part of the echo that it stirs up without the cells.
    stirred = np.vstack([bounced[of_echo, of_feeds].T, by_wave[:, of_echo]]) @ echo
    on_copper = _at_cells(model, [_on_sheets(wave) for wave in waves])
    drives = np.delete(on_copper, of_echo, axis=2) + on_copper[..., of_echo] @ stirred.T.astype(np.complex64)
    drives[..., channels : channels + directions] += _at_cells(model, far_zone.plane_waves())

    kept = []
    without_cells = []
    for case, (inlet, own) in enumerate(zip(model.channels, far_zone.spans, strict=True)):
        port = [directions + case] if isinstance(inlet.feed, HornBody) else []
        kept.append(np.array([*range(directions)[own], *port]))
        direct = np.append(far_zone.of_pattern(inlet) + radiating @ alone[:, case], ports @ own_returned[:, case])
        by_board = by_wave @ np.append(np.arange(channels) == case, stirred[case])
        without_cells.append((direct + by_board)[kept[-1]])
    return Drives(
        fields=drives.take(np.append(np.arange(channels), channels + np.concatenate(kept)), axis=2),
        outputs_of=_spans([len(one) for one in kept]),
        without_cells=np.concatenate(without_cells),
        echo_modes=on_copper[..., of_echo].copy(),
        echo=((echo + echo.T) / 2).astype(np.complex64),
    )


def _spread(model: Model, feeds: Feeds, at_nodes: Singles) -> _Wave:
    """From the field at each horn's few nodes in turn."""
    spans = _spans([link.fields.shape[1] for link in feeds.links.values()])
    return [
        Incident(feeds.bare[model.horns[body]], link.spread(at_nodes[span])[0])
        for (body, link), span in zip(feeds.links.items(), spans, strict=True)
    ]


def _on_sheets(wave: _Wave) -> Singles:
    """[sheet, x or y, node]: the field where the copper lies."""
    return np.asarray(sum(part.bare.on_sheets(part.on_cell_grid) for part in wave))


def _by_bare_board(model: Model, feeds: Feeds, reading: list[_Wave], sent: list[_Wave]) -> Singles:
    """[reading, sent]: the reaction of a wave from the horns with the bare board's currents under another."""
    reactions = []
    for horn, horn_mm in enumerate(model.horns.values()):
        fields = np.array([wave[horn].on_cell_grid.ravel() for wave in reading])
        sheets = [sum(feeds.sheets[part.bare.feed_mm, horn_mm](part.on_cell_grid) for part in wave) for wave in sent]
        reactions.append(fields @ np.array([(model.grid.areas * sheet).ravel() for sheet in sheets]).T)
    return np.asarray(sum(reactions))


def _at_cells(model: Model, fields: list[Singles] | Singles) -> Singles:
    """From [case, sheet, x or y, node] to the axes of `Drives`."""
    nodes = model.grid.nodes()
    components = 2 * len(model.tables.spans)
    by_case = np.reshape(fields, (-1, components, model.grid.covered.size))[:, :, nodes].transpose(2, 1, 3, 0)
    return np.ascontiguousarray(by_case, np.complex64).reshape(len(nodes), components * nodes.shape[1], len(fields))


def _spans(counts: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(*ends) for ends in pairwise(np.cumsum([0, *counts]).tolist()))


def _leading_modes(matrix: Singles) -> tuple[Singles, Singles]:
    """For a symmetric matrix, U [row, mode] and G such that U G U^T comes close to it."""
    turns, strengths, _ = svd(matrix, check_finite=False)  # NumPy would work in double precision
    modes = turns[:, strengths > _WEAKEST_ECHO * strengths[0]]
    return modes, modes.conj().T @ matrix @ modes.conj()


class _FarZone:
    """The field of every channel's readings in turn, scaled so that its square is the gain."""

    def __init__(self, model: Model, frequency_ghz: float, readings: Sequence[Readings]) -> None:
        self._model = model
        self._frequency_ghz = frequency_ghz
        self._k0 = wavenumber(frequency_ghz)
        self.spans = _spans([len(one.uv) for one in readings])
        """Each channel's directions."""
        uv = np.vstack([one.uv for one in readings])
        w = np.sqrt(np.maximum(1 - (uv**2).sum(axis=1), 0))
        self.directions = np.vstack([uv.T, w])
        # Ludwig's x and y, as vectors across each direction.
        ludwig = np.eye(3)[:2, :, None] - uv.T[:, None] * np.vstack([uv.T, 1 + w]) / (1 + w)
        wanted = []
        for one, own in zip(readings, self.spans, strict=True):
            co, cross = co_and_cross(one.polarization, ludwig[..., own].reshape(2, -1)).reshape(2, 3, -1)
            wanted.append(np.where(one.is_cross, cross, co))
        self._of_field = np.sqrt(4 * np.pi) * np.hstack(wanted)
        self._of_current = -1j * self._k0 / (4 * np.pi) * self._of_field
        self._waves = np.exp(1j * self._k0 * uv @ np.array(model.grid.points_mm)).astype(np.complex64)

    def of_pattern(self, inlet: Inlet) -> Complexes:
        """[direction]: straight from a feed that is known by its pattern. A body's field is that of its currents."""
        if isinstance(inlet.feed, HornBody):
            return np.zeros(self.directions.shape[1], complex)
        return np.asarray((self._of_field * inlet.feed.far_vector(self._frequency_ghz, self.directions)).sum(axis=0))

    def plane_waves(self) -> Singles:
        """[direction, sheet, x or y, node]: what reads a current on the endless stack's copper."""
        across = self.directions[:2]
        responses = at_sheets(self._model.family.cell, self._k0, np.hypot(*across))
        fields = np.array([by_polarization(te, tm, across, self._of_current[:2]) for te, tm in responses])
        return np.asarray(np.moveaxis(fields, 2, 0)[..., None] * self._waves[:, None, None])

    def of_bare(self, wave: _Wave) -> Complexes:
        """[direction]: from the bare stack's currents within the outline."""
        heights_mm = levels(self._model.family.cell.stack, self._k0, np.zeros(1)).z_mm
        radiation = sum(
            (currents.astype(np.complex64) * self._model.grid.areas)
            @ self._waves.T
            * np.exp(1j * self._k0 * z_mm * self.directions[2])
            for part in wave
            for z_mm, currents in zip(heights_mm, part.bare.currents(part.on_cell_grid), strict=True)
        )
        return np.asarray((self._of_current * radiation).sum(axis=0))

    def of_horn(self, body: HornBody) -> Complexes:
        """[direction, function of the horn]."""
        waves = np.exp(1j * self._k0 * body.points_mm @ self.directions)
        return np.asarray(sum(body.flow(axis).T @ (waves * self._of_current[axis]) for axis in range(3))).T
