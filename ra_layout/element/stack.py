"""The dielectric layers under and over the copper."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from ra_layout.element.laminates import LAMINATES, Laminate, laminate_named, laminate_within
from ra_layout.schema.table import BadKey, Table, fold_key
from ra_layout.schema.values import NonNegative, Number, Positive
from ra_layout.units import Complexes, Floats, wavenumber

# Air and the rigid foams: a gap that no copper is etched on.
_SPACER_PERMITTIVITY = 1.15
# A loss tangent changes with the band and the foil, but by less than this factor.
_LOSS_FACTOR = 4.0


class Layer(Table):
    """One `[[layers]]` or `[[cover]]` table."""

    thickness_mm: Annotated[Positive, Field(ge=1e-3, le=1e3)]
    permittivity: Annotated[Number, Field(ge=1, le=200)]
    loss_tangent: Annotated[NonNegative, Field(le=1)] = 0.0
    name: str = Field("", max_length=80)
    laminate: str | None = None
    """A name from the table, which supplies the three keys above where they are not given."""

    @model_validator(mode="before")
    @classmethod
    def _from_the_table(cls, given: Any) -> Any:
        keys = {fold_key(key): key for key in given} if isinstance(given, dict) else {}
        if given and "laminate" in keys and given[keys["laminate"]] is not None:
            try:
                found = laminate_named(str(given[keys["laminate"]]))
            except ValueError as error:
                raise BadKey("laminate", f"{error}, or give permittivity and loss_tangent instead") from None
            supplied = {key: getattr(found, key) for key in ("name", "permittivity", "loss_tangent") if key not in keys}
            return {**supplied, **given, keys["laminate"]: found.name}
        return given

    @property
    def grade(self) -> Laminate | None:
        return laminate_named(self.laminate) if self.laminate else None

    @property
    def contradiction(self) -> str:
        """How the figures belie the name that the fab will order by, if they do."""
        named = laminate_within(self.name) or self.grade
        if named is None:
            return ""
        if self.grade not in (None, named):
            return f"it is named {named.name}, but its laminate is {self.laminate}"
        figures = (self.permittivity, self.loss_tangent)
        twin = next((one for one in LAMINATES if (one.permittivity, one.loss_tangent) == figures), named)
        if twin is not named or not named.admits(self.permittivity):
            whose = "" if twin is named else f", which is that of {twin.name}"
            return (
                f"{named.name} has a permittivity of {named.permittivity:g}, but the copper is sized for "
                f"{self.permittivity:g}{whose}"
            )
        if self.loss_tangent and not 1 / _LOSS_FACTOR <= self.loss_tangent / named.loss_tangent <= _LOSS_FACTOR:
            return (
                f"{named.name} has a loss tangent of {named.loss_tangent:g}, but the design counts on "
                f"{self.loss_tangent:g}"
            )
        return ""

    @property
    def is_spacer(self) -> bool:
        return self.permittivity <= _SPACER_PERMITTIVITY

    @property
    def complex_permittivity(self) -> complex:
        return self.permittivity * (1 - 1j * self.loss_tangent)

    def electrical(self) -> dict[str, float]:
        return self.model_dump(include={"thickness_mm", "permittivity", "loss_tangent"})


PAPER_STACK = (
    Layer(thickness_mm=1.524, permittivity=3.55, loss_tangent=0.0027, name="RO4003C"),
    Layer(thickness_mm=1.524, permittivity=1.0, name="air"),
)


def bare_reflection(layers: Sequence[Layer], frequency_ghz: float, theta_rad: Floats) -> Complexes:
    """TE and TM reflection, stacked, of the grounded stack without copper, as a shorted transmission line.

    `StackLines` gives the same but for rounding. A reflector's optimiser magnifies even that into other copper, so
    this arithmetic stays as it was released.
    """
    impedance = np.zeros((2, *theta_rad.shape), complex)
    for layer in reversed(layers):
        kz = np.sqrt(layer.complex_permittivity - np.sin(theta_rad) ** 2)
        line = np.stack([1 / kz, kz / layer.complex_permittivity])
        tangent = 1j * np.tan(kz * wavenumber(frequency_ghz) * layer.thickness_mm)
        impedance = line * (impedance + line * tangent) / (line + impedance * tangent)
    air = np.stack([1 / np.cos(theta_rad), np.cos(theta_rad)])
    return np.asarray((impedance - air) / (impedance + air))
