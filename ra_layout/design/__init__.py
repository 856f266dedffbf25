"""The design file's schema. Every default is the paper antenna's value, or our choice where it gives none."""

from ra_layout.design.aperture import Aperture
from ra_layout.design.fabrication import Fabrication
from ra_layout.design.pattern import Pattern
from ra_layout.design.whole import Design

__all__ = ["Aperture", "Design", "Fabrication", "Pattern"]
