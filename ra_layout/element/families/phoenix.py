"""A square ring that travels from a patch out to a frame, after Moustafa and others, IEEE AWPL 10, 2011.

At either end of its travel the ring all but merges with what it meets. Both ends are then a patch within a frame, so
the geometry comes back to its start as the phase goes round. Theirs has a grid for a frame; ours is a ring, since one
cell's copper may not touch the next's.
"""

from math import sqrt
from typing import ClassVar, Literal

from ra_layout.element.family import Element
from ra_layout.element.parts import Part, Patch, Ring
from ra_layout.schema.values import Positive

_CLOSEST_MM = 0.15
"""How near the default range lets the ring come to the patch and to the frame."""


def _square_ring(side_mm: float, width_mm: float) -> Ring:
    return Ring(4, (side_mm - 2 * width_mm) / sqrt(2), side_mm / sqrt(2), turn_deg=45.0)


class Phoenix(Element):
    """The size is the travelling ring's outer side."""

    size_name: ClassVar[str] = "side"
    part_names: ClassVar[tuple[str, ...]] = ("the frame", "the ring", "the patch")

    kind: Literal["phoenix"] = "phoenix"
    frame_mm: Positive = 11.7
    """Its outer side."""
    frame_width_mm: Positive = 0.3
    ring_width_mm: Positive = 0.2
    patch_mm: Positive = 2.5

    def copper(self, size_mm: float) -> tuple[Part, ...]:
        return (
            _square_ring(self.frame_mm, self.frame_width_mm),
            _square_ring(size_mm, self.ring_width_mm),
            Patch(self.patch_mm, self.patch_mm),
        )

    def default_range_mm(self, pitch_mm: float) -> tuple[float, float]:
        smallest_mm = self.patch_mm + 2 * (_CLOSEST_MM + self.ring_width_mm)
        largest_mm = self.frame_mm - 2 * (self.frame_width_mm + _CLOSEST_MM)
        return round(smallest_mm, 6), round(largest_mm, 6)
