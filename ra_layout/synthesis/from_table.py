"""What a table of cells is meant to radiate, so that it can be judged as any other method is."""

from dataclasses import replace

import numpy as np

from ra_layout.findings import Finding
from ra_layout.layout.cell_table import CellTable
from ra_layout.layout.directions import to_angles
from ra_layout.layout.model import Site
from ra_layout.radiation.aperture import ideal_radiator, radiator
from ra_layout.radiation.far_field import FarField
from ra_layout.radiation.peaks import all_peaks, uv_map
from ra_layout.radiation.reflection import reflected_wave
from ra_layout.synthesis.steering import aim_pattern
from ra_layout.units import to_db

_BEAM_DB = 3.0
_MOST_BEAMS = 8


def with_intent(site: Site, table: CellTable) -> tuple[Site, tuple[Finding, ...]]:
    """Beams that the design does not name are the strongest lobes. Sizes alone are held to the nearest method."""
    frequency_ghz, pattern = site.design.frequency_ghz, site.pattern
    if table.phase_deg is not None:
        meant = ideal_radiator(site, aim_pattern(site), frequency_ghz)
    else:
        assert table.size_mm is not None
        meant = radiator(site, frequency_ghz, reflected_wave(site, frequency_ghz, table.size_mm))
    findings: tuple[Finding, ...] = ()
    if not pattern.names_beams:
        peaks = all_peaks(meant, *uv_map(meant))[:_MOST_BEAMS]
        level_db = to_db(meant.gain(peaks))
        beams = [np.round(to_angles(uv.round(4)), 2).tolist() for uv in peaks[level_db > level_db[0] - _BEAM_DB]]
        pattern = pattern.model_copy(update={"beams_deg": tuple(map(tuple, beams))})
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
