"""Three parallel strips along y, over three along x."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ra_layout.element.family import Element
from ra_layout.element.parts import Part, Patch
from ra_layout.schema.values import Count, Positive, Ratio


class Dipoles(Element):
    """Each variable is a middle strip's length. The strips beside it are `side_ratio` as long."""

    family_variables: ClassVar[tuple[str, ...]] = ("size_x_mm", "size_y_mm")
    part_names: ClassVar[tuple[str, ...]] = tuple(
        f"{which} strip along {axis}" for axis in "yx" for which in ("a side", "the middle", "a side")
    )

    kind: Literal["dipoles"] = "dipoles"
    width_mm: Positive = 1.0
    spacing_mm: Positive = 2.5
    """From one strip's centre line to the next's."""
    side_ratio: Ratio = 0.6
    lower_sheet: Annotated[Count, Field(ge=2)] = 2

    def copper(self, size_x_mm: float, size_y_mm: float) -> tuple[Part, ...]:
        strips = ((-self.spacing_mm, self.side_ratio), (0.0, 1.0), (self.spacing_mm, self.side_ratio))
        along_y = [Patch(self.width_mm, share * size_y_mm, centre_mm=(x_mm, 0.0)) for x_mm, share in strips]
        along_x = [
            Patch(share * size_x_mm, self.width_mm, centre_mm=(0.0, y_mm), sheet=self.lower_sheet)
            for y_mm, share in strips
        ]
        return (*along_y, *along_x)
