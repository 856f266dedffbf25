"""A whole design, and the checks that span its tables."""

from dataclasses import dataclass, field, replace
from math import cos, radians, sin
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, SerializeAsAny, ValidationInfo, field_validator, model_validator

from ra_layout.design.aperture import Aperture
from ra_layout.design.checks import Checks
from ra_layout.design.fabrication import Fabrication, Tolerances
from ra_layout.design.feed import Feed
from ra_layout.design.goals import Goals, Requirements
from ra_layout.design.pattern import Pattern
from ra_layout.design.simulation import CstTable, SolverTable
from ra_layout.element.cell import UnitCell
from ra_layout.element.families import KINDS
from ra_layout.element.families.hex_rings import HexRings
from ra_layout.element.family import Element
from ra_layout.element.faults import range_fault
from ra_layout.element.lattice import Lattice
from ra_layout.element.stack import PAPER_STACK, Layer
from ra_layout.element.variables import Variables, refuse_unless_one_size
from ra_layout.schema.table import BadKey, Table, explained
from ra_layout.schema.values import Number, Span, fold_word

Frequency = Annotated[Number, Field(ge=0.1, le=1000)]
_FAR_MM = 1e9


@dataclass(frozen=True)
class Origin:
    """Where a design was read from. That is no part of what it says, so all origins are equal."""

    file: Path | None = field(default=None, compare=False)
    example: str | None = field(default=None, compare=False)
    doubt: str = field(default="", compare=False)
    """Why its text may have been misread."""


class Design(Table):
    """A whole design. Construct it with the design file's keys, a dict for each table.

    docs/design-file.md lists the keys. An omitted one takes its default, and a bad one raises `InputError`.

    Example:
        >>> Design(frequency_ghz=9.5, pattern={"method": "single", "beams_deg": [(25, 40)]}).aperture.pitch_mm
        12.0
    """

    format: Literal[1] = 1
    name: str = Field("reflectarray", min_length=1, max_length=100)
    frequency_ghz: Frequency = 9.0
    band_ghz: Span | None = None
    aperture: Aperture = Aperture()
    feed: Feed = Feed()
    pattern: Pattern = Pattern()
    optimize: Goals = Goals()
    requirements: Requirements = Requirements()
    element: SerializeAsAny[Element] = HexRings()
    layers: tuple[Layer, ...] = Field(PAPER_STACK, min_length=1, max_length=20)
    cover: tuple[Layer, ...] = Field((), max_length=10)
    solver: SolverTable = SolverTable()
    fabrication: Fabrication = Fabrication()
    tolerances: Tolerances = Tolerances()
    cst: CstTable = CstTable()
    checks: Checks = Checks()
    _origin: Origin = PrivateAttr(Origin())

    def __init__(self, **tables: Any) -> None:
        with explained():
            super().__init__(**tables)

    # Keeps pydantic from routing `model_validate` through this `__init__`, which would drop the file's folder.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @field_validator("element", mode="before")
    @classmethod
    def _family(cls, table: Any, info: ValidationInfo) -> Any:
        if isinstance(table, Element):
            return table
        if not isinstance(table, dict):
            raise ValueError("must be a table: write [element], and its keys below")
        key = next((key for key in table if str(key).lower() == "kind"), "kind")
        kind = fold_word(table.get(key, "hex-rings"))
        if not isinstance(kind, str) or kind not in KINDS:
            raise BadKey("kind", f"must be one of {', '.join(KINDS)}, not {kind!r}")
        return KINDS[kind].model_validate({**table, key: kind} if key in table else table, context=info.context)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.band_ghz and not self.band_ghz[0] <= self.frequency_ghz <= self.band_ghz[1]:
            raise BadKey("band_ghz", f"must hold frequency_ghz, {self.frequency_ghz:g}. Change one of the two")
        if self.pattern.method == "optimize" and not (self.pattern.beams or self.has_mask):
            raise BadKey(
                "pattern.beams_deg", "method 'optimize' needs beams_deg = [[theta, phi], ...], or optimize.mask"
            )
        self.requirements.check_fit(self.feed, self.pattern)
        if self.has_mask and not self.pattern.beams and self.has_goals:
            for key in ("min_gain_dbi", "ripple_db", "squint_deg", "pointing_deg"):
                if getattr(self.optimize, key) is not None:
                    raise BadKey(f"optimize.{key}", "is a goal for beams. Remove it, or add pattern.beams_deg")
        if self.pattern.bits and self.pattern.method == "optimize" and self.has_full_wave_goals:
            raise BadKey(
                "pattern.bits",
                'the full-wave optimiser moves sizes smoothly. Use optimize.model = "analytic", and build with '
                "--full-wave",
            )
        if self.optimize != Goals() and not self.has_goals:
            raise BadKey(
                "optimize",
                'these goals need pattern.method = "optimize". Set that, or move them to [requirements], '
                "which suits any method",
            )
        if self.optimize.s11_db is not None and not (self.has_full_wave_goals and self.feed.has_body):
            raise BadKey(
                "optimize.s11_db",
                'needs optimize.model = "full-wave", and feed.model = "horn" with linear polarization. Set those, '
                "or remove it",
            )
        if (lowest := self.cell.sheets[-1]) > len(self.layers):
            raise BadKey(
                "layers",
                f"the element has copper on sheet {lowest}, the top face of layers[{lowest}], which the design does "
                "not have. Add a [[layers]] table",
            )
        # A user's curve sets the ranges that the design leaves out.
        if not self.element.curve or all(map(self.element.given_range, self.element.names)):
            self._check_ranges()
        return self

    def _check_ranges(self) -> None:
        if fault := range_fault(self.cell, self.variables):
            raise BadKey(self.ranges_key, f"{fault}. Narrow the range, or change the dimensions or the pitch")
        if self.fabrication.etch_bias_mm and (fault := range_fault(self.etched_cell, self.variables)):
            raise BadKey("fabrication.etch_bias_mm", f"with this bias, {fault}. Narrow {self.ranges_key}")

    @property
    def origin(self) -> Origin:
        return self._origin

    def read_from(self, origin: Origin) -> Self:
        design = self.model_copy()
        design._origin = origin
        return design

    @property
    def has_mask(self) -> bool:
        return self.optimize.has_mask or self.requirements.has_mask

    @property
    def has_goals(self) -> bool:
        """A stored layout may keep the goals that it was optimised for, and is judged by them."""
        aimed = bool(self.pattern.beams) or self.has_mask
        stored = self.pattern.method == "table" and aimed and self.optimize != Goals()
        return stored or self.pattern.method == "optimize"

    @property
    def has_full_wave_goals(self) -> bool:
        return self.optimize.model == "full-wave"

    @property
    def lattice(self) -> Lattice:
        return self.aperture.cell_lattice

    @property
    def cell(self) -> UnitCell:
        return UnitCell(self.element, self.lattice, self.layers, self.solver.conductivity_s_per_m, cover=self.cover)

    @property
    def etched_cell(self) -> UnitCell:
        """As it comes from the fab, and so as it is solved. `cell` is as it is drawn."""
        return replace(self.cell, etch_bias_mm=self.fabrication.etch_bias_mm)

    @property
    def variables(self) -> Variables:
        """With their ranges as given, or the family's. A user's curve may set or narrow those: see `Site`."""
        return self.cell.variables

    @property
    def ranges_key(self) -> str:
        """Where the design file gives the ranges, for messages."""
        first, *others = self.element.names
        return "element.variables" if others else self.element.range_key(first)

    @property
    def size_range_mm(self) -> tuple[float, float]:
        """Of an element that one size tunes."""
        refuse_unless_one_size(self.element.names, "size_range_mm", "element.variables")
        return self.variables[0].low, self.variables[0].high

    @property
    def feed_position_mm(self) -> tuple[float, float, float]:
        """The phase centre. F/D refers to the aperture's longer axis. A plane wave's source is very far away."""
        if self.feed.is_plane_wave:
            theta, phi = map(radians, self.feed.from_deg or (0, 0))
            return _FAR_MM * sin(theta) * cos(phi), _FAR_MM * sin(theta) * sin(phi), _FAR_MM * cos(theta)
        return self.feed.position_mm or (
            0.0,
            0.0,
            (self.feed.f_over_d or 0.65) * max(self.aperture.extent_mm),
        )
