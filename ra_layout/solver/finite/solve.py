"""The whole antenna at one frequency: Z I = V for every cell and horn together, with each channel driven in turn.

docs/theory.md, "The whole antenna", gives the equations. Fields are scaled so that |E|^2 is power per mm^2.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ra_layout.element.stack import bare_reflection
from ra_layout.feed.plane_wave import PlaneWave
from ra_layout.solver.finite.absorption import absorbed_power
from ra_layout.solver.finite.bare_stack import Incident, by_polarization
from ra_layout.solver.finite.edge import EdgeCurrents
from ra_layout.solver.finite.far_zone import BoardPattern, BoardSpectrum, far_vector
from ra_layout.solver.finite.grid import CellGrid, Grid
from ra_layout.solver.finite.horn_link import HornPatternTable, horn_pattern
from ra_layout.solver.finite.model import Illumination, Model, Point, rays_from
from ra_layout.solver.finite.ports import read_ports
from ra_layout.solver.finite.spreading import Spreading
from ra_layout.solver.finite.system import Currents, System
from ra_layout.solver.green import from_the_air
from ra_layout.solver.horn.body import HornBody
from ra_layout.solver.interpolation import polynomial_weights
from ra_layout.solver.threads import second_core, side_by_side
from ra_layout.units import Complexes, Floats, Singles, wavenumber

_FAR = 8
"""In the board's radii: a feed that lies farther off is taken to be this far."""


@dataclass(frozen=True, eq=False)
class Solution:
    """For a unit of power sent towards one channel's feed."""

    frequency_ghz: float
    board: BoardPattern
    rougher_board: BoardPattern
    """The same with the edge treated one step more roughly, to see how much it matters."""
    has_edge: bool
    """Whether the currents that the edge adds were solved for."""
    feed: Illumination | None
    """The channel's own, if it has no body."""
    horns: tuple[HornPatternTable, ...]
    s11: complex | None
    """None for a feed without a body."""
    absorbed: float
    incident: Complexes
    reflected: Complexes
    """Tangential fields [x or y, cell]: what falls on each cell, and the plane wave that its mean current reflects."""
    unknowns: int
    steps: int
    endless_steps: int
    """Of those steps, the ones taken before the edge's currents were added."""
    radiated: tuple[float, float] = (0.0, 0.0)
    """Into the front half and into the back."""
    received: float = 1.0
    """What those and `absorbed` are shares of: the power that the feed accepts, or a plane wave's on the board."""
    transmitted: dict[str, complex] = field(default_factory=dict)
    """S21: the wave that leaves each other channel's port, by that channel's name."""
    into_other_ports: float = 0.0
    """The power that leaves by any guide, but for that of S11. Both modes of a square guide count, used or not."""

    @property
    def accepted(self) -> float:
        return 1 - abs(self.s11 or 0) ** 2

    @property
    def unaccounted(self) -> float:
        """The share of the accepted power that is not radiated, absorbed or taken by another port."""
        return 1 - (sum(self.radiated) + self.absorbed + self.into_other_ports) / self.received

    def field(self, directions: Floats, rougher: bool = False) -> Complexes:
        """The far field [axis, direction] times the distance, towards unit vectors anywhere on the sphere."""
        board = self.rougher_board if rougher else self.board
        k0 = wavenumber(self.frequency_ghz)
        radiation = sum((horn.vector(directions) for horn in self.horns), board.vector(directions))
        scattered = far_vector(k0, radiation, directions)
        return scattered if self.feed is None else scattered + self.feed.far_vector(self.frequency_ghz, directions)


def solve_antenna(model: Model, frequency_ghz: float) -> Solution:
    """For the model's first channel alone."""
    return solve_channels(model.driving([model.channels[0].name]), frequency_ghz)[0]


def solve_channels(model: Model, frequency_ghz: float) -> list[Solution]:
    """For each of the model's channels. They share the matrix, its preconditioner and the search for the currents."""
    with second_core(model.is_large):
        return _solve_channels(model, frequency_ghz)


def _solve_channels(model: Model, frequency_ghz: float) -> list[Solution]:
    system = System(model, frequency_ghz)
    rough = system.on_endless_stack()
    endless_steps = system.steps
    final = system.with_edge(rough) if system.edge else rough
    steps = system.steps
    returned = system.returned(final)
    ports = [
        read_ports(model, system.feeds.group, inlet, waves, frequency_ghz)
        for inlet, waves in zip(model.channels, returned.T, strict=True)
    ]
    horn_spans = system.feeds.group.spans
    final_waves = system.feeds.waves(final.horns, is_driven=True)
    rough_waves = system.feeds.waves(rough.horns, is_driven=True)
    edge = system.edge
    del system  # its blocks are most of the memory, and the far zone needs as much again

    patterns = _board_patterns(model, frequency_ghz, edge, _Lit(final, final_waves), _Lit(rough, rough_waves))
    in_cells = absorbed_power(model, frequency_ghz, final.cells)
    on_stencils = Spreading(model, model.tables.fitted).in_each_cell(final.cells)
    solutions = []
    for case, inlet in enumerate(model.channels):
        board, rougher_board = patterns[case]
        own_wave = next(wave for wave in final_waves[case] if wave.bare.feed_mm == inlet.feed_mm)
        at_cells = _at_centres(model.grid, own_wave.on_cell_grid)
        in_stack = sum(_power_into(model.grid, one, 1 - np.abs(one.bare.reflection) ** 2) for one in final_waves[case])
        on_horns = final.horns[:, case].astype(complex)
        solution = Solution(
            frequency_ghz=frequency_ghz,
            board=board,
            rougher_board=rougher_board,
            has_edge=edge is not None,
            feed=None if isinstance(inlet.feed, HornBody) else inlet.feed,
            horns=tuple(horn_pattern(body, frequency_ghz, on_horns[span]) for body, span in horn_spans.items()),
            s11=ports[case].s11,
            absorbed=in_stack + in_cells[case],
            incident=at_cells,
            reflected=_local_reflection(model, inlet.feed_mm, frequency_ghz, on_stencils[case], at_cells),
            unknowns=len(final.columns),
            steps=steps,
            endless_steps=endless_steps,
            transmitted=ports[case].transmitted,
            into_other_ports=ports[case].into_others,
        )
        solutions.append(_with_radiated(model, solution, _power_into(model.grid, own_wave, np.ones(1))))
    return solutions


@dataclass(frozen=True, eq=False)
class _Lit:
    currents: Currents
    waves: list[list[Incident]]
    """For each case, all that fall on the board."""


def _board_patterns(
    model: Model, frequency_ghz: float, edge: EdgeCurrents | None, final: _Lit, rough: _Lit
) -> list[tuple[BoardPattern, BoardPattern]]:
    """For each case: the board's pattern, and the same with the edge treated one step more roughly."""
    spectrum = BoardSpectrum(model, frequency_ghz)
    cases = len(model.channels)
    sources = spectrum.sources(final.currents.cells)

    def of_bare_stack(lit: _Lit) -> list[Singles]:
        return list(map(spectrum.of_bare_stack, lit.waves))

    def of_endless_stack() -> list[list[Singles]]:
        return [of_bare_stack(final), list(map(spectrum.uncut, sources))]

    if edge:
        both = np.concatenate([sources, spectrum.sources(rough.currents.cells)])
        by_copper, bare = side_by_side(lambda: spectrum.within_outline(both), lambda: of_bare_stack(final))
        rough_bare = of_bare_stack(rough) if model.horns else bare  # only a horn's wave changes
        best = list(map(np.add, bare, by_copper[:cases]))
        rougher = list(map(np.add, rough_bare, by_copper[cases:]))
        for case, by_cells in enumerate(edge.by_cells(final.currents.cells)):
            endless = by_cells + edge.by_feeds(final.waves[case])
            best[case] += spectrum.of_edge(edge, edge.radiating(final.currents.edge[:, case], endless))
    else:
        by_copper, of_endless = side_by_side(lambda: spectrum.within_outline(sources), of_endless_stack)
        bare, uncut = of_endless
        best = list(map(np.add, bare, by_copper))
        rougher = list(map(np.add, bare, uncut))
    patterns = side_by_side(lambda: list(map(spectrum.pattern, best)), lambda: list(map(spectrum.pattern, rougher)))
    return list(zip(*patterns, strict=True))


def _with_radiated(model: Model, solution: Solution, intercepted: float) -> Solution:
    """`intercepted` is the power of the channel's own wave that falls on the board."""
    front, back = _radiated(model, solution, intercepted)
    if isinstance(solution.feed, PlaneWave):
        return replace(solution, radiated=(front, 0.0), received=intercepted)
    return replace(solution, radiated=(front, back), received=solution.accepted)


def _power_into(grid: Grid, wave: Incident, shares: Floats) -> float:
    """Of a wave's power that crosses the board's face, these shares of its TE and TM parts."""
    flux = wave.bare.by_rays((wave.bare.admittance * shares).astype(complex))(wave.on_cell_grid)
    return float(np.vdot(wave.on_cell_grid * grid.covered.ravel(), flux).real * grid.steps_mm.prod())


def _radiated(model: Model, solution: Solution, intercepted: float) -> tuple[float, float]:
    """Forwards and backwards. A feed without a body is a bundle of rays, so behind the board it is its spillover."""
    k0 = wavenumber(solution.frequency_ghz)
    radius_mm = model.grid.diagonal_mm / 2
    # The power's finest ripple is between the two sources that lie farthest apart. A distant feed's is faint.
    aside_mm, away_mm = (
        min(max(float(np.linalg.norm(feed_mm[:axes])) for feed_mm in model.feed_places_mm), _FAR * radius_mm)
        for axes in (2, 3)
    )
    nodes, weights = np.polynomial.legendre.leggauss(12 + int(0.5 * k0 * (radius_mm + away_mm)))
    around = 12 + int(k0 * (radius_mm + max(radius_mm, aside_mm)))
    theta, phi = np.meshgrid(np.pi / 4 * (nodes + 1), 2 * np.pi * np.arange(around) / around, indexing="ij")
    front = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]).reshape(3, -1)
    solid = (np.pi**2 / 2 / around * weights[:, None] * np.sin(theta)).ravel()

    def power(field: Complexes) -> float:
        return float((np.abs(field) ** 2).sum(axis=0) @ solid)

    if solution.feed is None:
        return power(solution.field(front)), power(solution.field(-front))
    direct = power(solution.feed.far_vector(solution.frequency_ghz, front))
    return power(solution.field(front)), 1 - intercepted - direct


def _at_centres(grid: CellGrid, field: Singles) -> Complexes:
    """[x or y, cell], from a field [x or y, node]."""
    nodes = grid.stencil.nodes()
    along_x, along_y = (polynomial_weights(axis_mm, np.zeros(1)) for axis_mm in (nodes.x_mm, nodes.y_mm))
    return np.asarray(field[:, grid.nodes()] @ np.outer(along_x, along_y).ravel())


def _local_reflection(
    model: Model, feed_mm: Point, frequency_ghz: float, sources: Singles, at_centres: Complexes
) -> Complexes:
    """[x or y, cell]: R E - Z J, with J a cell's mean current in the phase of its ray.

    Among the cell's own twins, this would be what the periodic solver gives. `sources` is one case of
    `Spreading.in_each_cell`.
    """
    cell = model.family.cell
    k0 = wavenumber(frequency_ghz)
    nodes = model.grid.stencil.nodes()
    rays = rays_from(feed_mm, model.x_mm, model.y_mm)
    sine = np.hypot(*rays)
    along_x = np.exp(1j * k0 * np.outer(rays[0], nodes.x_mm))
    along_y = np.exp(1j * k0 * np.outer(rays[1], nodes.y_mm))
    phases = (along_x[:, :, None] * along_y[:, None]).reshape(sine.size, -1)
    means = (sources * phases).sum(axis=3) / cell.lattice.area_mm2
    te, tm = from_the_air(cell, np.array(k0), (k0 * sine) ** 2)
    bare_te, bare_tm = bare_reflection(cell.stack, frequency_ghz, np.arcsin(sine))
    by_copper = sum(by_polarization(te[sheet], tm[sheet], rays, mean) for sheet, mean in enumerate(means))
    return np.asarray(by_polarization(bare_te, bare_tm, rays, at_centres) - by_copper)
