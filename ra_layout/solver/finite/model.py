"""An antenna as the solver takes it: all that does not change with frequency."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np

from ra_layout.element.variables import SIZE
from ra_layout.solver.accuracy import BOARD_PRESETS
from ra_layout.solver.family import Family
from ra_layout.solver.finite.grid import CellGrid, EdgeGrid, grid_round
from ra_layout.solver.finite.poses import Weights, poses_of
from ra_layout.solver.finite.tables import Tables
from ra_layout.solver.horn.body import HornBody
from ra_layout.units import LIGHT_MM_GHZ, Complexes, Floats

_EDGELESS_WAVELENGTHS = 20
_FADE_WAVELENGTHS = 1.1
_LEAST_STEPS_ACROSS = 48
_MANY_CELLS = 1000

Point: TypeAlias = tuple[float, float, float]


class Illumination(Protocol):
    """A feed that scatters nothing, for unit power."""

    def illuminate(self, frequency_ghz: float, x_mm: Floats, y_mm: Floats) -> tuple[Complexes, Complexes]:
        """The incident field [axis, point] comes first."""

    def far_vector(self, frequency_ghz: float, directions: Floats) -> Complexes:
        """Its own far field [axis, direction], times the distance from the origin."""


@dataclass(frozen=True, eq=False)
class Inlet:
    """One channel's way into the antenna. Channels that share a horn hold the same body."""

    feed: Illumination | HornBody
    feed_mm: Point
    """The point that the feed's rays come from."""
    jones: tuple[complex, complex] = (0, 1)
    """Of a horn's port: its unit wave along the horn's own x and y."""
    name: str = ""


@dataclass(frozen=True, eq=False)
class Model:
    """For one band."""

    family: Family
    tables: Tables
    x_mm: Floats
    y_mm: Floats
    """Of the cells that hold copper."""
    values: Floats
    """[cell, variable]."""
    grid: CellGrid
    edge_grid: EdgeGrid | None
    """Where the currents that the board's edge adds are solved for, if they are."""
    channels: tuple[Inlet, ...]
    """Each is driven in turn, as one *case* of the same equations."""
    idle: tuple[Inlet, ...] = ()
    """The other channels. Their horns scatter, and their ports are matched."""

    @cached_property
    def weights(self) -> Weights:
        """Of the tables' samples, in each cell."""
        return poses_of(self.family).weights(self.values)

    @property
    def is_large(self) -> bool:
        """Whether its solve is spent on long products, and not on the calls to them."""
        return self.x_mm.size > _MANY_CELLS

    @property
    def horns(self) -> dict[HornBody, Point]:
        """Each distinct body, driven or idle, with the point that its rays come from."""
        return {one.feed: one.feed_mm for one in (*self.channels, *self.idle) if isinstance(one.feed, HornBody)}

    @property
    def feed_places_mm(self) -> list[Point]:
        """The distinct points from which a wave falls on the board."""
        return list(dict.fromkeys([*(one.feed_mm for one in self.channels), *self.horns.values()]))

    def driving(self, names: Collection[str]) -> "Model":
        """With only the channels of these names driven."""
        resting = tuple(one for one in self.channels if one.name not in names)
        driven = tuple(one for one in self.channels if one.name in names)
        return replace(self, channels=driven, idle=(*self.idle, *resting))


def rays_from(feed_mm: Point, x_mm: Floats, y_mm: Floats) -> Floats:
    """[x or y, point]: the transverse part of the unit ray from a feed."""
    across = np.stack([x_mm - feed_mm[0], y_mm - feed_mm[1]])
    return np.asarray(across / np.sqrt((across**2).sum(axis=0) + feed_mm[2] ** 2))


def horn_step_mm(band_ghz: tuple[float, float], accuracy: str) -> float:
    return LIGHT_MM_GHZ / band_ghz[1] / BOARD_PRESETS[accuracy].horn_quads


def edge_grid_for(outline_mm: Floats, feeds_mm: Point | Sequence[Point], family: Family) -> EdgeGrid | None:
    """For one feed or several. None for a draft, and for a board so large that its edge hardly counts."""
    nodes = BOARD_PRESETS[family.accuracy].edge_nodes
    longest_mm, shortest_mm = (LIGHT_MM_GHZ / frequency_ghz for frequency_ghz in family.band_ghz)
    if not nodes or np.ptp(outline_mm, axis=0).prod() > (_EDGELESS_WAVELENGTHS * shortest_mm) ** 2:
        return None
    # A wave that runs in over the edge, from a feed beyond it, needs a gentler fade than one that runs out.
    inwards = max(_steepest_inwards(outline_mm, feed_mm) for feed_mm in np.reshape(feeds_mm, (-1, 3)))
    fade_mm = _FADE_WAVELENGTHS * min(longest_mm, 2 * shortest_mm) / (1 - np.clip(inwards, 0, 0.7))
    step_mm = shortest_mm / nodes
    if not _keeps_released_grid(family):
        # A small board is mostly edge, and its error falls as the square of the step.
        finest_mm = shortest_mm / BOARD_PRESETS["fine"].edge_nodes
        step_mm = min(step_mm, max(float(np.ptp(outline_mm, axis=0).min()) / _LEAST_STEPS_ACROSS, finest_mm))
    return grid_round(outline_mm, step_mm, fade_mm)


def _steepest_inwards(outline_mm: Floats, feed_mm: Floats) -> float:
    """The largest part that a unit ray to the outline has towards the board's centre."""
    rays = outline_mm - feed_mm[:2]
    inwards = (
        -(rays * outline_mm).sum(axis=1)
        / np.linalg.norm(outline_mm, axis=1)
        / np.hypot(np.linalg.norm(rays, axis=1), feed_mm[2])
    )
    return float(inwards.max())


def _keeps_released_grid(family: Family) -> bool:
    """Whether release 0.3 could solve this cell. A finer grid would move its results, by up to 0.2 dB."""
    cell = family.cell
    return cell.lattice.is_square and cell.names == (SIZE,) and cell.is_mirrored
