"""From the waves at Palace's port to a curve: the reference plane, the bare stack's check, and extrapolation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ra_layout.element.curve import FREQUENCY_AXIS, MESH_ERROR, Curve, align_turns, unwrapped_deg
from ra_layout.element.stack import Layer, bare_reflection
from ra_layout.element.variables import describe
from ra_layout.errors import InputError
from ra_layout.solver.palace.guide import PhaseGuide
from ra_layout.solver.palace.meshing import Fineness
from ra_layout.solver.palace.plan import Case, Incidence, Plan
from ra_layout.solver.periodic.sweep import conditions_of
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats, wrap_deg

PortWaves: TypeAlias = Mapping[Case, Complexes]
"""Each case's scattering matrix as Palace gives it, [frequency, reflected, incident], TE first."""

BARE_LIMIT_DEG = 1.0
_LEAST_REFLECTION = 0.3
_MOST_REFLECTION = 1.03


@dataclass(frozen=True, eq=False)
class Reflections:
    """What Palace found at a plan's points."""

    plan: Plan
    matrix: Complexes
    """[theta, phi, frequency, point, reflected, incident], TE first, at z = 0 and extrapolated."""
    error_deg: Floats
    """For each point, the estimate at its worst frequency and angle."""
    source: tuple[str, ...]


def reflections(plan: Plan, waves: PortWaves, version: str) -> Reflections:
    bare_deg = check_bare_stack(plan, waves)
    coarse = _on_one_mesh(plan, waves, "coarse")
    fine = _on_one_mesh(plan, waves, "fine")
    _refuse_gain(plan, np.stack([coarse, fine]))
    # That is the fine mesh's error. Extrapolation lessens it, but two meshes cannot tell by how much.
    error_deg = apart_deg(coarse, fine).max(axis=(0, 1, 2)) + bare_deg
    source = _account(plan, version, bare_deg, float(error_deg.max()))
    return Reflections(plan, extrapolated(coarse, fine), error_deg, source)


def palace_curve(solved: Reflections, guide: PhaseGuide) -> Curve:
    """Of a plan whose points are a full grid."""
    plan = solved.plan
    axes = plan.axes
    grid = [axis.size for axis in axes.values()]
    curve = Curve.from_matrix(
        solved.matrix.reshape(*solved.matrix.shape[:FREQUENCY_AXIS], *grid, 2, 2),
        axes=axes,
        frequencies_ghz=np.array(plan.frequencies_ghz),
        theta_deg=np.array(plan.theta_deg),
        phi_deg=np.array(plan.phi_deg),
        cell=plan.cell,
        source=(*solved.source, *guide.source),
        is_mirrored=guide.is_mirrored,
        mesh_error_deg=round(float(solved.error_deg.max()), 1),
        interpolation_error=guide.interpolation_error,
    )
    # The values may be too far apart to unwrap the phase, but its difference from our own curve is small.
    from_guide_deg = unwrapped_deg(wrap_deg(curve.phase_deg - guide.phase_deg), FREQUENCY_AXIS + 1)
    return replace(curve, phase_deg=align_turns(guide.phase_deg + from_guide_deg, FREQUENCY_AXIS))


def check_bare_stack(plan: Plan, waves: PortWaves) -> float:
    """How far Palace's bare stack is from a shorted transmission line, in degrees. Too far is refused.

    That tests the mesh far from the copper, the walls, the port, the materials and the reference plane at once.
    """
    layers = [Layer(**layer) for layer in (*plan.cell.get("cover", ()), *plan.cell["layers"])]
    worst_deg = 0.0
    for case in plan.cases_of(None):
        solved = at_reference(plan, waves[case], case.incidence.theta_deg, case.incidence.phi_deg)
        theta_rad = np.radians([case.incidence.theta_deg])
        for frequency_ghz, matrix in zip(plan.frequencies_ghz, solved, strict=True):
            off_deg = float(apart_deg(matrix, np.diag(bare_reflection(layers, frequency_ghz, theta_rad)[:, 0])))
            if not off_deg <= BARE_LIMIT_DEG:
                raise InputError(
                    f"Palace's mesh is refused: at {frequency_ghz:g} GHz and theta {case.incidence.theta_deg:g}, its "
                    f"bare stack is {off_deg:.1f} deg from the transmission line, and the limit is {BARE_LIMIT_DEG:g}. "
                    "Keep to smaller angles and lower frequencies, or use our own solver."
                )
            worst_deg = max(worst_deg, off_deg)
    return worst_deg


def at_reference(plan: Plan, port: Complexes, theta_deg: float, phi_deg: float) -> Complexes:
    """Palace's matrices [frequency, reflected, incident] as a `Curve` has them: at z = 0, and on its TE and TM axes.

    R = exp(2j k0 h cos(theta)) A S A', for a port at height h. A's rows are our axes in terms of Palace's.
    """
    k0 = 2 * np.pi * np.array(plan.frequencies_ghz) / LIGHT_MM_GHZ
    round_trip = np.exp(2j * k0 * plan.port_z_mm * np.cos(np.radians(theta_deg)))
    # Palace's TE and TM turn the other way round from ours.
    axes = np.diag([1.0, -1.0])
    if Incidence.distinct(theta_deg, phi_deg).theta_deg == 0:  # it was solved once, with TE along y
        cos, sin = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
        axes = np.array([[cos, -sin], [sin, cos]]) @ axes
    return np.asarray(round_trip[:, None, None] * (axes @ port @ axes.T))


def extrapolated(coarse: Complexes, fine: Complexes) -> Complexes:
    """To tetrahedra of no size, from matrices [..., 2, 2] of two meshes, one half the other at the copper's edges.

    The field is singular there, so the error is of first order in that size, and the step from the fine mesh to the
    limit equals the step between the meshes. R = F inv(C) F takes it as a turn of phase, which keeps a lossless cell
    lossless and a reciprocal one reciprocal. Where little is reflected the phase is no guide, and R = 2 F - C.
    """
    is_strong = (np.linalg.svd(coarse, compute_uv=False)[..., -1] > _LEAST_REFLECTION)[..., None, None]
    turned = fine @ np.linalg.solve(np.where(is_strong, coarse, np.eye(2)), fine)
    return np.asarray(np.where(is_strong, turned, 2 * fine - coarse))


def apart_deg(first: Complexes, second: Complexes) -> Floats:
    """By the term that differs most, of matrices [..., 2, 2]."""
    return turn_deg(np.abs(first - second).max(axis=(-2, -1)))


def turn_deg(difference: Floats) -> Floats:
    """The turn of a full reflection that would change it by this much: 2 asin(d / 2)."""
    return np.asarray(np.degrees(2 * np.arcsin(np.minimum(difference / 2, 1))))


def _on_one_mesh(plan: Plan, waves: PortWaves, fineness: Fineness) -> Complexes:
    """[theta, phi, frequency, point, reflected, incident]."""

    def over_points(theta_deg: float, phi_deg: float) -> Complexes:
        cases = [Case(values, fineness, Incidence.distinct(theta_deg, phi_deg)) for values in plan.points]
        return np.stack([at_reference(plan, waves[case], theta_deg, phi_deg) for case in cases], axis=1)

    return np.array([[over_points(theta_deg, phi_deg) for phi_deg in plan.phi_deg] for theta_deg in plan.theta_deg])


def _refuse_gain(plan: Plan, matrices: Complexes) -> None:
    """Of matrices [..., point, reflected, incident]."""
    largest = np.linalg.svd(matrices, compute_uv=False)[..., 0].reshape(-1, len(plan.points)).max(axis=0)
    if largest.max() > _MOST_REFLECTION:
        raise InputError(
            f"Palace's result is refused: at {describe(plan.names, plan.points[largest.argmax()])} it reflects "
            f"{largest.max() ** 2:.0%} of the power. Check that its TE and TM runs are of one mesh, and have converged."
        )


def _account(plan: Plan, version: str, bare_deg: float, error_deg: float) -> tuple[str, ...]:
    thickness = f"{plan.copper_thickness_mm:g} mm thick" if plan.copper_thickness_mm else "no thickness"
    conditions = conditions_of(plan.cell["conductivity_s_per_m"], bool(plan.cell.get("cover")), thickness)
    program = f"Palace {version}".strip()
    return (
        f"Simulated by {program} (finite elements of second order, accuracy {plan.accuracy}), on two meshes and "
        f"extrapolated: {conditions}.",
        f"Its bare stack is within {bare_deg:.2f} deg of the transmission line.",
        f"{MESH_ERROR} {error_deg:.1f} deg. The extrapolated curve is usually nearer.",
    )
