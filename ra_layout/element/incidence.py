"""From the curve's angles to each cell's own incidence and polarisation."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from ra_layout.element.curve import Curve
from ra_layout.units import Complexes, Floats

_HARMONICS = np.arange(17)
_RUNS_KEPT = 16
"""Of a few thousand cells each, and a megabyte or two."""


def reflected_weights(
    curve: Curve,
    theta_rad: Floats,
    phi_rad: Floats,
    incident: Complexes,
    by_power: bool = False,
    axes: slice = slice(None),
) -> Complexes:
    """Indexed [x or y, cell, angle, term]: summed against a row of `reflection_table`, the reflected field.

    `phi_rad` is the azimuth that each ray travels towards, while a curve's is the one that its wave comes from.
    `incident` [x or y, cell] is the tangential field or, with `by_power`, the power-normalised wave. So is the result.
    `axes` leaves out x or y, if only the other is wanted.
    """
    if not curve.theta_deg.any():
        # Normal incidence only: TE and TM are two fixed directions on the board.
        theta_rad = np.zeros_like(theta_rad)
        phi_rad = np.full_like(phi_rad, np.radians(curve.phi_deg[0]))
    co, mean, difference = _kept_angle_weights(curve, np.array([theta_rad, phi_rad], float).tobytes())
    te_axis = np.stack([-np.sin(phi_rad), np.cos(phi_rad)])
    tm_axis = np.stack([np.cos(phi_rad), np.sin(phi_rad)])
    te = (incident * te_axis).sum(axis=0)
    tm = (incident * tm_axis).sum(axis=0)
    terms = [(te * te_axis, co), (tm * tm_axis, co)]
    if curve.cross is not None:
        # A TM wave of unit power has a tangential field smaller by cos(theta) than a TE wave.
        cosine = 1.0 if by_power else np.cos(theta_rad)
        from_te = te * cosine * tm_axis
        from_tm = tm / cosine * te_axis
        terms.append((from_te + from_tm, mean))
        if difference is not None:
            terms.append((from_te - from_tm, difference))
    weights = np.empty((len(te_axis[axes]), *co.shape, len(terms)), complex)
    for term, (field, over_angles) in enumerate(terms):
        np.multiply(field[axes, :, None], over_angles, out=weights[..., term])
    return weights


def spline_weights(nodes: Floats, at: Floats) -> Floats:
    """[point, node]. Past the last node, that node's value holds."""
    if nodes.size == 1:
        return np.ones((at.size, 1))
    return np.asarray(CubicSpline(nodes, np.eye(nodes.size))(np.clip(at, nodes[0], nodes[-1])))


@lru_cache(maxsize=_RUNS_KEPT)
def _kept_angle_weights(curve: Curve, rays_rad: bytes) -> tuple[Floats, Floats, Floats | None]:
    """For the bytes of [theta or phi, cell]. A board's rays are the same at every frequency."""
    return _angle_weights(curve, *np.frombuffer(rays_rad).reshape(2, -1))


def _angle_weights(curve: Curve, theta_rad: Floats, phi_rad: Floats) -> tuple[Floats, Floats, Floats | None]:
    """[cell, angle] for the co-polar terms, for the cross terms' mean, and for their difference if they have one.

    By reciprocity, a wave from the opposite side meets the transposed matrix. So the difference is odd in sin(theta)
    and has odd harmonics of phi, and the other terms are even in both.
    """

    def combined(over_theta: Floats, over_phi: Floats) -> Floats:
        return (over_theta[:, :, None] * over_phi[:, None]).reshape(theta_rad.size, -1)

    sines = np.sin(np.radians(curve.theta_deg))
    even_in_theta = spline_weights(sines**2, np.sin(theta_rad) ** 2)
    if curve.is_mirrored:
        co, cross = _mirrored_weights(curve.phi_deg, phi_rad)
        return combined(even_in_theta, co), combined(even_in_theta, cross), None
    odd_in_theta = np.zeros_like(even_in_theta)
    if (oblique := np.flatnonzero(sines)).size:
        scale = np.minimum(np.sin(theta_rad), sines[-1])[:, None] / sines[oblique]
        odd_in_theta[:, oblique] = spline_weights(sines[oblique] ** 2, np.sin(theta_rad) ** 2) * scale
    even = combined(even_in_theta, _harmonic_weights(curve.phi_deg, phi_rad, _HARMONICS[::2]))
    return even, even, combined(odd_in_theta, _harmonic_weights(curve.phi_deg, phi_rad + np.pi, _HARMONICS[1::2]))


def _mirrored_weights(nodes_deg: Floats, phi_rad: Floats) -> tuple[Floats, Floats]:
    """[cell, node] for the co-polar terms, even about both axes, and for the cross term, odd about both."""
    nodes = np.radians(nodes_deg)
    # A sweep that stops at 45 degrees is of an element with the square's symmetry.
    folds = 4 if nodes_deg.size > 1 and nodes_deg[0] >= 0 and nodes_deg[-1] == 45 else 2
    position = -np.cos(folds * nodes)
    at = -np.cos(folds * phi_rad)
    even, odd = np.zeros((2, phi_rad.size, nodes.size))
    _, distinct = np.unique(position.round(9), return_index=True)
    even[:, distinct] = spline_weights(position[distinct], at)
    slanted = distinct[np.abs(np.sin(folds * nodes[distinct])) > 1e-6]
    if slanted.size:
        scale = np.sin(folds * phi_rad)[:, None] / np.sin(folds * nodes[slanted])
        odd[:, slanted] = spline_weights(position[slanted], at) * scale
    return even, odd


def _harmonic_weights(nodes_deg: Floats, phi_rad: Floats, harmonics: np.ndarray) -> Floats:
    """[cell, node]: of the sums of these harmonics that pass through the nodes, the one that leans on the lowest."""
    strengths = 1 / (1 + (harmonics / 2) ** 4)

    def series(angles_rad: Floats) -> Floats:
        turns = np.outer(angles_rad, harmonics)
        return np.hstack([strengths * np.cos(turns), strengths * np.sin(turns)])

    return np.asarray(series(phi_rad) @ np.linalg.pinv(series(np.radians(nodes_deg)), rcond=1e-9))
