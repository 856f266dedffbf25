"""A square patch in a square ring, with the proportions of Li, Jiao and Zhao, IEEE AWPL 8, 2009."""

from math import sqrt
from typing import ClassVar, Literal

from ra_layout.element.family import Element
from ra_layout.element.parts import Part, Patch, Ring
from ra_layout.schema.values import Ratio


class PatchRing(Element):
    """The size is the ring's outer side; its trace and the patch's side are fractions of that."""

    size_name: ClassVar[str] = "side"
    part_names: ClassVar[tuple[str, ...]] = ("the ring", "the patch")

    kind: Literal["patch-ring"] = "patch-ring"
    ring_ratio: Ratio = 0.125
    patch_ratio: Ratio = 0.5

    def copper(self, size_mm: float) -> tuple[Part, ...]:
        corner_mm = size_mm / sqrt(2)
        patch_mm = self.patch_ratio * size_mm
        return Ring(4, corner_mm * (1 - 2 * self.ring_ratio), corner_mm, turn_deg=45.0), Patch(patch_mm, patch_mm)
