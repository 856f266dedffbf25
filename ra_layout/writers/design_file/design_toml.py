"""The commented design file of `init --frequency`."""

import json
import textwrap
from dataclasses import asdict
from typing import Any

from ra_layout.element.stack import Layer
from ra_layout.element.stackup import etched_boards, gaps
from ra_layout.synthesis.starter.brief import Brief, tidy
from ra_layout.synthesis.starter.geometry import Geometry
from ra_layout.synthesis.starter.tuning import Tuned

_COARSEST_GRID_MM = 0.005


def reasons(brief: Brief, geometry: Geometry, tuned: Tuned) -> dict[str, str]:
    """What was chosen and why, by topic."""
    cell, found, wavelength_mm = tuned.cell, tuned.score, brief.wavelength_mm
    assert cell.element.size_range_mm
    (low_mm, high_mm), (wide_mm, high_horn_mm) = cell.element.size_range_mm, geometry.horn.aperture_mm
    pitch_mm = cell.lattice.x_mm
    wavelengths = geometry.diameter_mm / wavelength_mm
    if brief.diameter_mm:
        why_size = "as asked"
    else:
        why_size = (
            "a usual size" if wavelengths > 9.5 else "a compromise between the size of a panel and blockage by the horn"
        )
    layers = " over ".join(f"{layer.thickness_mm:g} mm of {layer.name}" for layer in cell.layers)
    why_stack = "The gap gives the depth that a wide band needs." if gaps(cell) else "It needs no spacers."
    if any(len(board.layers) > 1 for board in etched_boards(cell)):
        why_stack += " Add your fab's bonding film as a layer between the two, and raise lower_sheet to suit."
    fallback = f" It is a fallback: {'; '.join(tuned.passed_over)}." if tuned.passed_over else ""
    return {
        "Aperture": f"{geometry.diameter_mm:g} mm, or {wavelengths:.1f} wavelengths: {why_size}.",
        "Pitch": (
            f"{pitch_mm:g} mm, or {pitch_mm / wavelength_mm:.2f} wavelengths, tuned with the element. "
            f"Grating lobes would begin near {geometry.widest_pitch:.2f}."
        ),
        "Feed": (
            f"A horn of {wide_mm:g} x {high_horn_mm:g} mm at F/D = {geometry.f_over_d:g}, which balances spillover "
            f"against taper. It is offset by {geometry.offset_deg:g} deg, so that the beam passes beside it."
        ),
        "Element": (
            f"{cell.element.kind}, tuned with the solver for range, slope and bandwidth. From {low_mm:g} to "
            f"{high_mm:g} mm it keeps the rules and spans {found.span_deg:.0f} deg, at no more than "
            f"{found.steepest_deg_per_mm:.0f} deg/mm.{fallback}"
        ),
        "Stack": f"{layers}, tuned among the thicknesses sold. {why_stack}",
    }


def design_text(name: str, brief: Brief, geometry: Geometry, tuned: Tuned) -> str:
    cell, why = tuned.cell, reasons(brief, geometry, tuned)
    grid_mm = min(_COARSEST_GRID_MM, max(tidy(brief.wavelength_mm / 5000, 1), 1e-4))
    sections = [
        _table(
            f"A reflectarray for {brief.frequency_ghz:g} GHz. docs/design-file.md lists every key.",
            "",
            name=name,
            frequency_ghz=brief.frequency_ghz,
            band_ghz=brief.band_ghz,
        ),
        _table(
            f"The diameter is {why['Aperture']} The pitch is {why['Pitch']}",
            "[aperture]",
            diameter_mm=geometry.diameter_mm,
            pitch_mm=cell.lattice.x_mm,
            centre="cell" if round(geometry.diameter_mm / cell.lattice.x_mm) % 2 else "corner",
        ),
        _table(why["Feed"], "[feed]", model="horn", position_mm=geometry.feed_mm, polarization="y"),
        _table("Pairs are [H-plane, E-plane], inside the metal.", "[feed.horn]", **asdict(geometry.horn)),
        _table("A direction is [theta, phi] in degrees.", "[pattern]", method="single", beams_deg=[brief.beam_deg]),
        _table(why["Element"], "[element]", **cell.element.dimensions(), size_range_mm=cell.element.size_range_mm),
        *(
            _table("" if index else why["Stack"], "[[layers]]", **_keys(layer))
            for index, layer in enumerate(cell.layers)
        ),
        _table(
            "What the fab can etch, the step that sizes are rounded to, and how far the board may sag into a gap.",
            "[fabrication]",
            min_trace_mm=brief.min_trace_mm,
            min_gap_mm=brief.min_gap_mm,
            grid_mm=grid_mm,
            max_sag_mm=max(tidy(brief.wavelength_mm / 600, 1), 0.02),
        ),
    ]
    return "\n".join(sections)


def _keys(layer: Layer) -> dict[str, Any]:
    """A laminate goes by its name alone, so that its figures follow when the name is edited."""
    if layer.laminate:
        return {"laminate": layer.laminate, "thickness_mm": layer.thickness_mm}
    return {"name": layer.name} | layer.electrical()


def _table(comment: str, title: str, **keys: Any) -> str:
    """JSON's numbers, strings and lists are TOML's too."""
    lines = [*textwrap.wrap(comment, 110, initial_indent="# ", subsequent_indent="# "), title]
    lines += [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]
    return "".join(line + "\n" for line in lines)
