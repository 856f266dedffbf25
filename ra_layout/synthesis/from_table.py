"""What a table of cells is meant to radiate, so that it can be judged as any other method is."""

from dataclasses import replace

from ra_layout.findings import Finding
from ra_layout.layout.cell_table import CellTable
from ra_layout.layout.model import Site
from ra_layout.radiation.aperture import radiator
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.reflection import reflected_wave
from ra_layout.synthesis.steering import strongest_lobes_deg, table_radiator


def with_intent(site: Site, table: CellTable) -> tuple[Site, tuple[Finding, ...]]:
    """Beams that the design does not name are the strongest lobes. Values alone are held to the nearest method."""
    frequency_ghz, pattern = site.design.frequency_ghz, site.pattern
    if table.phase_deg is not None:
        meant = table_radiator(site)
    else:
        assert table.values is not None
        meant = radiator(site, frequency_ghz, reflected_wave(site, frequency_ghz, table.values))
    findings: tuple[Finding, ...] = ()
    if not pattern.names_beams:
        beams_deg = strongest_lobes_deg(meant)
        pattern = pattern.model_copy(update={"beams_deg": beams_deg})
        beams = [list(beam) for beam in beams_deg]
        message = (
            f"The design does not say what the table is to form, so its strongest lobes are taken as wanted: {beams}. "
            "Give pattern.beams_deg or null_deg, and a beam in the wrong place will be caught."
        )
        findings = (Finding("warning", "beams-unnamed", message),)
    if table.phase_deg is None:
        nearest = "superposition"
        if pattern.has_null:
            nearest = "quadrant" if FarField(site, meant).is_ring else "half-plane"
        pattern = pattern.model_copy(update={"method": nearest})
    return replace(site, stand_in=pattern), findings
