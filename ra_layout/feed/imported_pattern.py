"""A pattern known at samples: a feed from a solver, or a full-wave or measured result."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ra_layout.units import Complexes, Floats

Quantity: TypeAlias = Literal["gain", "realized-gain", "directivity", "field", "relative"]


@dataclass(frozen=True, eq=False)
class SampledPattern:
    source: str
    format: str
    frequencies_ghz: Floats
    """Rising; one NaN if the file names none."""
    theta_deg: Floats
    phi_deg: Floats
    """One entry a sample. Theta runs from 0 to 180, and phi from 0 up to 360."""
    field: Complexes
    """[frequency, component, sample]; the squared magnitude is the quantity."""
    quantity: Quantity
    components: Literal["xy", "cross-co", "level"]
    """Ludwig-3 x and y; cross- and co-polar, with the axis unstated; or one level without phase."""
