"""From a site to a layout: aim the pattern, then choose the sizes."""

import numpy as np

from ra_layout.findings import Finding
from ra_layout.layout.model import Layout, Site
from ra_layout.layout.wanted_phase import required_phase
from ra_layout.progress import Progress, silent
from ra_layout.radiation.reflection import light
from ra_layout.synthesis.makeable import keeps_rules, within_rules
from ra_layout.synthesis.optimiser.search import optimise_sizes
from ra_layout.synthesis.sizing import choose_sizes
from ra_layout.synthesis.steering import aim_pattern
from ra_layout.units import wrap_deg


def synthesise(site: Site, findings: tuple[Finding, ...] = (), progress: Progress = silent) -> Layout:
    frequency_ghz = site.design.frequency_ghz
    aim = aim_pattern(site)
    narrowed: tuple[Finding, ...] = ()
    if site.design.pattern.method == "optimize":
        site, narrowed = within_rules(site)
        sizes_mm, offset = optimise_sizes(site, aim, progress), None
    else:
        sizes_mm, offset = choose_sizes(site, aim, progress)
        # Only then: a narrower range moves other cells too, and a layout that could be made must stay as it is.
        if not keeps_rules(site, sizes_mm):
            site, narrowed = within_rules(site)
            sizes_mm, offset = choose_sizes(site, aim, progress)
    achieved_deg = np.degrees(np.angle(light(site, frequency_ghz).at(np.arange(sizes_mm.size), sizes_mm)))
    # The optimiser asks for no phase but the one that its size gives.
    wanted_deg = achieved_deg if offset is None else np.degrees(required_phase(site, aim, frequency_ghz) + offset)
    required_deg = wanted_deg.round(6) % 360
    return Layout(
        **vars(site),
        aim=aim,
        size_mm=sizes_mm,
        required_phase_deg=required_deg,
        achieved_phase_deg=required_deg + wrap_deg(achieved_deg - required_deg),
        findings=findings + narrowed,
    )
