"""A cross with a bar over the end of each arm."""

from typing import ClassVar, Literal

import numpy as np

from ra_layout.element.family import Element
from ra_layout.element.parts import Figure, Part
from ra_layout.schema.values import Positive, Ratio


class JerusalemCross(Element):
    """The variables are its width and height. The bars on each strip are `bar_ratio` of that strip's length."""

    family_variables: ClassVar[tuple[str, ...]] = ("size_x_mm", "size_y_mm")
    part_names: ClassVar[tuple[str, ...]] = ("the cross",)

    kind: Literal["jerusalem-cross"] = "jerusalem-cross"
    width_mm: Positive = 0.5
    bar_ratio: Ratio = 0.4

    def copper(self, size_x_mm: float, size_y_mm: float) -> tuple[Part, ...]:
        arms = [1j**quarter * self._arm(size_mm) for quarter, size_mm in enumerate((size_x_mm, size_y_mm) * 2)]
        corners = np.concatenate(arms)
        has_room = self.bar_ratio * min(size_x_mm, size_y_mm) > self.width_mm
        return (Figure.polygon(np.column_stack([corners.real, corners.imag]) * has_room),)

    def _arm(self, size_mm: float) -> np.ndarray:
        """The corners x + jy of the arm along +x, anticlockwise, up to the notch between it and the next."""
        strip = 0.5j * self.width_mm
        bar = 0.5j * self.bar_ratio * size_mm
        end = size_mm / 2
        neck = end - self.width_mm
        notch = self.width_mm / 2 + strip
        return np.array([neck - strip, neck - bar, end - bar, end + bar, neck + bar, neck + strip, notch])

    def default_range_mm(self, pitch_mm: float) -> tuple[float, float]:
        return round(0.3 * pitch_mm, 2), round(0.95 * pitch_mm, 2)
