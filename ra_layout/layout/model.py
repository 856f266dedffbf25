"""The finished antenna: what every writer, check and far field works from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ra_layout.design import Design, Pattern
from ra_layout.element.curve import Curve
from ra_layout.element.parts import Part
from ra_layout.element.variables import Variables, also_takes, distinct_values, names_of, refuse_unless_one_size
from ra_layout.feed.placement import PlacedFeed
from ra_layout.findings import Finding
from ra_layout.layout.board import Board, Tile
from ra_layout.layout.cell_table import CellTable
from ra_layout.layout.gain_mask import GainMask
from ra_layout.units import Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class Stamp:
    """The cells that share their values, and so their copper."""

    values: Floats
    """[variable]."""
    parts: tuple[Part, ...]
    cells: Ints
    centres_mm: Floats
    """(n, 2)."""


@dataclass(frozen=True, eq=False)
class Aim:
    """What a phasing method settled on, which fixes the wanted phase at every frequency."""

    steering_uv: Floats
    """[n, 2]: the null, or where each beam is steered."""
    weights: Complexes
    """Of the beams in a superposition."""


@dataclass(frozen=True, eq=False)
class Site:
    """A design before its sizes are chosen. Arrays have one entry a cell; copper lies in z = 0, facing +z."""

    design: Design
    curve: Curve
    feed: PlacedFeed
    board: Board
    x_mm: Floats
    y_mm: Floats
    variables: Variables
    """The values allowed: the design's ranges, as far as the curve has data and, if need be, the rules allow."""
    band_ghz: tuple[float, float]
    """The band analysed; its ends are equal when the data has one frequency."""
    table: CellTable | None = field(default=None, kw_only=True)
    """For `method = "table"`, in the cells' order."""
    stand_in: Pattern | None = field(default=None, kw_only=True)
    """What a table is judged as, where it leaves its beams or phases unsaid; or one beam at a shaped beam's peak."""
    mask: GainMask | None = field(default=None, kw_only=True)
    """That of `[optimize]`."""
    required_mask: GainMask | None = field(default=None, kw_only=True)
    """That of `[requirements]`."""
    empty_mm: Floats = field(default_factory=lambda: np.empty((0, 2)), kw_only=True)
    """[place, x or y]: where a table leaves the cell empty. Those are bare board, and not among the cells."""

    @property
    def variable_names(self) -> tuple[str, ...]:
        return names_of(self.variables)

    @property
    def masks(self) -> tuple[GainMask, ...]:
        return tuple(mask for mask in (self.mask, self.required_mask) if mask)

    @property
    def is_shaped(self) -> bool:
        """Whether the masks alone say what is wanted."""
        asks_for_gain = any(np.isfinite(mask.lower_dbi).any() for mask in self.masks)
        return asks_for_gain and not self.design.pattern.names_beams

    @property
    def pattern(self) -> Pattern:
        """What the antenna is meant to radiate."""
        return self.stand_in or self.design.pattern


@also_takes("size_mm", "values")
@dataclass(frozen=True, eq=False)
class Layout(Site):
    """Cell positions, sizes and phases, with the board that carries them. Each array has an entry for each cell.

    Attributes:
        design: The design that it was made from.
        x_mm, y_mm: The cells' centres, seen from the feed.
        values: The element's variables as they are drawn, indexed [cell, variable] in the order of `variable_names`.
        size_mm: The same, for an element that one size tunes.
        required_phase_deg: From 0 to 360, with the free constant included.
        achieved_phase_deg: Of the size as drawn, on the branch nearest the required phase.
        findings: What came up while it was laid out. `build` adds the verdict's.
    """

    aim: Aim
    values: Floats
    required_phase_deg: Floats
    achieved_phase_deg: Floats
    findings: tuple[Finding, ...] = ()
    critical_ghz: tuple[float, ...] = ()
    """Where the full-wave optimiser found the goals tightest. A sweep of the band includes them."""
    tiles: tuple[Tile, ...] = ()
    """The pieces in which the board is made, if it is larger than a panel."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.reshape(self.values, (-1, len(self.variables))))

    @property
    def size_mm(self) -> Floats:
        refuse_unless_one_size(self.variable_names, "size_mm", "values, whose columns are variable_names")
        return self.values[:, 0]

    @property
    def has_own_phases(self) -> bool:
        """False where the sizes came first, so that the required phases are merely those that they give."""
        return self.design.pattern.method != "optimize" and (self.table is None or self.table.phase_deg is not None)

    @property
    def phase_error_deg(self) -> Floats:
        return self.achieved_phase_deg - self.required_phase_deg

    @cached_property
    def stamps(self) -> tuple[Stamp, ...]:
        """The copper, grouped by its values, smallest first."""
        distinct, stamp = distinct_values(self.values)
        cells_of = np.split(np.argsort(stamp, kind="stable"), np.cumsum(np.bincount(stamp))[:-1])
        centres_mm = np.column_stack([self.x_mm, self.y_mm])
        cell = self.design.cell
        return tuple(
            Stamp(values, cell.parts(values), cells, centres_mm[cells])
            for values, cells in zip(distinct, cells_of, strict=True)
        )
