"""Reflectarray design: from a short design file to artwork, a CST model and a far-field check.

The names in `__all__` are the public API, as docs/python.md describes them. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.4.0"
__all__ = [
    "ArtworkCheck",
    "Build",
    "Curve",
    "Design",
    "FarField",
    "Finding",
    "FullWave",
    "InputError",
    "Layout",
    "Lobe",
    "build",
    "check_artwork",
    "far_field",
    "load_curve",
    "load_design",
    "make_layout",
    "simulate",
    "simulate_cell",
]

if TYPE_CHECKING:
    from ra_layout.design import Design
    from ra_layout.element.curve import Curve
    from ra_layout.errors import InputError
    from ra_layout.findings import Finding
    from ra_layout.layout.model import Layout
    from ra_layout.pipeline.building import Build, build, make_layout
    from ra_layout.pipeline.checking import ArtworkCheck, check_artwork
    from ra_layout.pipeline.curves.public import load_curve, simulate_cell
    from ra_layout.pipeline.solving.full_wave import simulate
    from ra_layout.radiation.far_field import FarField, far_field
    from ra_layout.radiation.full_wave import FullWave
    from ra_layout.radiation.lobes import Lobe
    from ra_layout.readers.design_toml import load_design
else:
    # Imported on first use, so that `ra-layout --help` does not wait for NumPy and SciPy.
    _HOMES = {
        "ArtworkCheck": "pipeline.checking",
        "Build": "pipeline.building",
        "Curve": "element.curve",
        "Design": "design",
        "FarField": "radiation.far_field",
        "Finding": "findings",
        "FullWave": "radiation.full_wave",
        "InputError": "errors",
        "Layout": "layout.model",
        "Lobe": "radiation.lobes",
        "build": "pipeline.building",
        "check_artwork": "pipeline.checking",
        "far_field": "radiation.far_field",
        "load_curve": "pipeline.curves.public",
        "load_design": "readers.design_toml",
        "make_layout": "pipeline.building",
        "simulate": "pipeline.solving.full_wave",
        "simulate_cell": "pipeline.curves.public",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
