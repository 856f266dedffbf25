"""The element families. To add one, write its module and list its class here."""

from ra_layout.element.families.cross import Cross
from ra_layout.element.families.custom import Custom
from ra_layout.element.families.double_ring import DoubleRing
from ra_layout.element.families.hex_rings import HexRings
from ra_layout.element.families.patch_ring import PatchRing
from ra_layout.element.families.square_patch import SquarePatch
from ra_layout.element.families.stacked_patches import StackedPatches
from ra_layout.element.family import Element

FAMILIES: dict[str, type[Element]] = {
    family.model_fields["kind"].default: family
    for family in (HexRings, SquarePatch, PatchRing, Cross, DoubleRing, StackedPatches)
}
KINDS: dict[str, type[Element]] = FAMILIES | {"custom": Custom}
"""All that `element.kind` may be."""
