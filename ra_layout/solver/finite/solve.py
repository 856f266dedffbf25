"""The whole antenna at one frequency: Z I = V for every cell and the horn together, by GMRES.

docs/theory.md, "The whole antenna", gives the equations. Fields are scaled so that |E|^2 is power per mm^2.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ra_layout.element.stack import bare_reflection
from ra_layout.errors import InputError
from ra_layout.solver.finite.bare_stack import BareStack, by_polarization
from ra_layout.solver.finite.far_zone import BoardPattern, board_patterns, far_vector
from ra_layout.solver.finite.horn_link import HornLink, HornPatternTable, horn_pattern
from ra_layout.solver.finite.impedance import Impedance, absorbed_power
from ra_layout.solver.finite.model import Illumination, Model
from ra_layout.solver.green import sheet_impedance
from ra_layout.solver.horn.body import HornBody, HornResponse
from ra_layout.solver.interpolation import polynomial_weights
from ra_layout.units import Complexes, Floats, Singles, wavenumber

TOLERANCE = 2e-4
RESTART = 150
_RESTARTS = 6
_FAR = 8


@dataclass(frozen=True, eq=False)
class Solution:
    """For a unit of power sent towards the feed."""

    frequency_ghz: float
    board: BoardPattern
    board_uncut: BoardPattern
    """The same with the edge treated another way, to see how much it matters."""
    feed: Illumination | HornPatternTable
    s11: complex | None
    """None for a feed without a body."""
    absorbed: float
    incident: Complexes
    reflected: Complexes
    """Tangential fields [x or y, cell]: what falls on each cell, and the plane wave that its mean current reflects."""
    unknowns: int
    steps: int
    radiated: tuple[float, float] = (0.0, 0.0)
    """Into the front half and into the back."""

    @property
    def accepted(self) -> float:
        return 1 - abs(self.s11 or 0) ** 2

    def field(self, directions: Floats, uncut: bool = False) -> Complexes:
        """The far field [axis, direction] times the distance, towards unit vectors anywhere on the sphere."""
        radiation, k0 = (self.board_uncut if uncut else self.board).vector(directions), wavenumber(self.frequency_ghz)
        if isinstance(self.feed, HornPatternTable):
            return far_vector(k0, radiation + self.feed.vector(directions), directions)
        return far_vector(k0, radiation, directions) + self.feed.far_vector(self.frequency_ghz, directions)


def solve_antenna(model: Model, frequency_ghz: float) -> Solution:
    grid = model.grid
    cells, bare = Impedance(model, frequency_ghz), BareStack(model, frequency_ghz)
    feed: Illumination | HornPatternTable
    if isinstance(model.feed, HornBody):
        currents, on_horn, incident, s11, steps = _with_horn(model, model.feed, frequency_ghz, cells, bare)
        feed, unknowns = horn_pattern(model.feed, frequency_ghz, on_horn), currents.size + on_horn.size
    else:
        feed, s11 = model.feed, None
        incident = feed.illuminate(frequency_ghz, *grid.points_mm)[0][:2].astype(np.complex64)
        currents, steps = currents_under(cells, bare.operator(1 + bare.reflection)(incident), frequency_ghz)
        unknowns = currents.size
    at_cells, reflected = _local_reflection(model, frequency_ghz, cells.sources(currents), incident)
    del cells  # its blocks are most of the memory, and the far zone needs as much again
    intercepted, absorbed = (
        float(np.vdot(incident * grid.covered.ravel(), bare.by_rays(bare.admittance * share)(incident)).real)
        * grid.step_mm**2
        for share in (np.ones(1, complex), 1 - np.abs(bare.reflection) ** 2)
    )
    absorbed += absorbed_power(model, frequency_ghz, currents)
    patterns = board_patterns(model, frequency_ghz, currents, bare, incident)
    solution = Solution(frequency_ghz, *patterns, feed, s11, absorbed, at_cells, reflected, unknowns, steps)
    return replace(solution, radiated=_radiated(model, solution, intercepted))


def _radiated(model: Model, solution: Solution, intercepted: float) -> tuple[float, float]:
    """Forwards and backwards. A feed without a body is a bundle of rays, so behind the board it is its spillover."""
    k0, radius_mm = wavenumber(solution.frequency_ghz), model.grid.diagonal_mm / 2
    # The power's finest ripple is between the two sources that lie farthest apart. A distant feed's is faint.
    aside_mm, away_mm = (min(float(np.linalg.norm(model.feed_mm[:axes])), _FAR * radius_mm) for axes in (2, 3))
    nodes, weights = np.polynomial.legendre.leggauss(12 + int(0.5 * k0 * (radius_mm + away_mm)))
    around = 12 + int(k0 * (radius_mm + max(radius_mm, aside_mm)))
    theta, phi = np.meshgrid(np.pi / 4 * (nodes + 1), 2 * np.pi * np.arange(around) / around, indexing="ij")
    front = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]).reshape(3, -1)
    solid = (np.pi**2 / 2 / around * weights[:, None] * np.sin(theta)).ravel()

    def power(field: Complexes) -> float:
        return float((np.abs(field) ** 2).sum(axis=0) @ solid)

    if isinstance(solution.feed, HornPatternTable):
        return power(solution.field(front)), power(solution.field(-front))
    return power(solution.field(front)), 1 - intercepted - power(
        solution.feed.far_vector(solution.frequency_ghz, front)
    )


def currents_under(cells: Impedance, field: Singles, frequency_ghz: float) -> tuple[Singles, int]:
    """The cells' currents under a field [x or y, node] on the bare stack's face, and the steps taken."""
    drive = cells.alone(cells.tested(field))

    def product(vector: Singles) -> Singles:
        currents = vector.reshape(drive.shape)
        return cells.alone(cells.times(currents, cells.sources(currents))).ravel()

    found, steps = _iterate(product, drive.ravel(), frequency_ghz)
    return found.reshape(drive.shape), steps


def _with_horn(
    model: Model, body: HornBody, frequency_ghz: float, cells: Impedance, bare: BareStack
) -> tuple[Singles, Complexes, Singles, complex, int]:
    """The currents on the cells and on the horn, the horn's field on the grid, S11, and the steps taken."""
    horn, link = HornResponse(body, frequency_ghz), HornLink(model, body, frequency_ghz)
    shape = (model.x_mm.size, len(model.tables.signs))
    count, on_top = shape[0] * shape[1], bare.operator(1 + bare.reflection)
    # As the horn sees it, the bare board carries -2 Y R E: twice the incident H, were it a conductor.
    bare_sheet = bare.operator(-2 * bare.admittance * bare.reflection)
    area = (model.grid.covered.ravel() * model.grid.step_mm**2).astype(np.float32)

    def on_horn(sources: Singles, incident: Singles) -> Complexes:
        return link.voltages(on_top(sources[:2]) + area * bare_sheet(incident))

    def product(vector: Singles) -> Singles:
        currents, walls = vector[:count].reshape(shape), vector[count:]
        sources, incident = cells.sources(currents), link.incident(walls.astype(complex))
        voltages = cells.times(currents, sources) - cells.tested(on_top(incident))
        return np.append(cells.alone(voltages), walls - horn(on_horn(sources, incident), 0)[0]).astype(np.complex64)

    # Solving for the change from the horn alone keeps its strong inner currents out of the tolerance.
    alone = horn(np.zeros(body.mesh.flows[0].shape[1], complex), 1)[0]
    start = np.append(np.zeros(count), alone).astype(np.complex64)
    change, steps = _iterate(product, start - product(start), frequency_ghz)
    currents, walls = change[:count].reshape(shape), alone + change[count:]
    incident = link.incident(walls)
    return currents, walls, incident, horn(on_horn(cells.sources(currents), incident), 1)[1], steps


def _iterate(product: Callable[[Singles], Singles], drive: Singles, frequency_ghz: float) -> tuple[Singles, int]:
    residuals: list[float] = []
    operator = LinearOperator((drive.size, drive.size), product, dtype=np.complex64)
    found, status = gmres(
        operator,
        drive,
        rtol=TOLERANCE,
        restart=RESTART,
        maxiter=_RESTARTS,
        callback=residuals.append,
        callback_type="pr_norm",
    )
    if status or not np.isfinite(found).all():
        raise InputError(
            f"the full-wave solve did not converge at {frequency_ghz:g} GHz in {len(residuals)} steps, so there is no "
            "result. Nearly lossless cells can trap a wave along the board: give the laminate its loss tangent, set "
            "solver.conductivity_s_per_m, or leave this frequency out."
        )
    return found, len(residuals)


def _local_reflection(
    model: Model, frequency_ghz: float, sources: Singles, incident: Singles
) -> tuple[Complexes, Complexes]:
    """At each cell's centre. Among its own twins, the second would be what the periodic solver gives."""
    grid, cell, k0 = model.grid, model.family.cell, wavenumber(frequency_ghz)
    rays, nodes, offsets = model.rays(model.x_mm, model.y_mm), grid.nodes(), grid.offsets_mm()
    (middle,), sine = polynomial_weights(offsets, np.zeros(1)), np.hypot(*rays)
    at_centres = incident[:, nodes] @ np.outer(middle, middle).ravel()
    along_x, along_y = np.exp(1j * k0 * rays[..., None] * offsets)
    mean = (sources[:2, nodes] * (along_x[:, :, None] * along_y[:, None]).reshape(len(nodes), -1)).sum(axis=2)
    te, tm = sheet_impedance(cell.layers, True, np.array(k0), (k0 * sine) ** 2) / cell.pitch_mm**2
    bare_te, bare_tm = bare_reflection(cell.layers, frequency_ghz, np.arcsin(sine))
    return at_centres, by_polarization(bare_te, bare_tm, rays, at_centres) - by_polarization(te, tm, rays, mean)
