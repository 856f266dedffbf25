"""The element families. To add one, write its module and list its class here."""

from ra_layout.element.families.cross import Cross
from ra_layout.element.families.custom import Custom
from ra_layout.element.families.dipoles import Dipoles
from ra_layout.element.families.double_ring import DoubleRing
from ra_layout.element.families.hex_rings import HexRings
from ra_layout.element.families.jerusalem_cross import JerusalemCross
from ra_layout.element.families.patch_ring import PatchRing
from ra_layout.element.families.phoenix import Phoenix
from ra_layout.element.families.rectangle import Rectangle
from ra_layout.element.families.slotted_patch import SlottedPatch
from ra_layout.element.families.split_rings import SplitRing, SplitRings
from ra_layout.element.families.square_patch import SquarePatch
from ra_layout.element.families.stacked_patches import StackedPatches
from ra_layout.element.family import Element


def _by_kind(*families: type[Element]) -> dict[str, type[Element]]:
    return {family.model_fields["kind"].default: family for family in families}


FAMILIES = _by_kind(HexRings, SquarePatch, PatchRing, Cross, DoubleRing, StackedPatches)
"""Those that one size tunes for either polarisation, and that `init` chooses from."""
KINDS = FAMILIES | _by_kind(Phoenix, Rectangle, Dipoles, JerusalemCross, SlottedPatch, SplitRing, SplitRings, Custom)
"""All that `element.kind` may be."""
