"""From a site to a layout: aim the pattern, then choose the cells' values."""

from dataclasses import replace

import numpy as np

from ra_layout.findings import Finding
from ra_layout.layout.model import Aim, Layout, Site
from ra_layout.layout.wanted_phase import required_phase
from ra_layout.progress import Progress, silent
from ra_layout.radiation.reflection import light
from ra_layout.synthesis.from_table import with_intent
from ra_layout.synthesis.makeable import keeps_rules, within_rules
from ra_layout.synthesis.optimiser.search import optimise_values
from ra_layout.synthesis.optimiser.stepped import optimise_states
from ra_layout.synthesis.sizing import choose_values
from ra_layout.synthesis.states import assign_states, choose_states
from ra_layout.synthesis.steering import aim_pattern
from ra_layout.units import Floats, wrap_deg


def synthesise(site: Site, findings: tuple[Finding, ...] = (), progress: Progress = silent) -> Layout:
    if site.table:
        site, remarks = with_intent(site, site.table)
        findings += remarks
    aim = aim_pattern(site)
    site, values, wanted, narrowed = _sized(site, aim, progress)
    achieved_deg = _phases_deg(site, values)
    wanted_deg = achieved_deg if wanted is None else np.degrees(wanted)
    required_deg = wanted_deg.round(6) % 360
    return Layout(
        **vars(site),
        aim=aim,
        values=values,
        required_phase_deg=required_deg,
        achieved_phase_deg=required_deg + wrap_deg(achieved_deg - required_deg),
        findings=findings + narrowed,
    )


def resized(layout: Layout, values: Floats) -> Layout:
    """For a layout whose values come first, so that the required phases are those that they give."""
    phase_deg = _phases_deg(layout, values).round(6) % 360
    return replace(layout, values=values, required_phase_deg=phase_deg, achieved_phase_deg=phase_deg)


def _phases_deg(site: Site, values: Floats) -> Floats:
    return np.degrees(np.angle(light(site, site.design.frequency_ghz).at(np.arange(len(values)), values)))


def _sized(site: Site, aim: Aim, progress: Progress) -> tuple[Site, Floats, Floats | None, tuple[Finding, ...]]:
    """The site with the ranges that were used, the values [cell, variable], and any phases asked for, in radians."""
    if site.table and site.table.values is not None and site.table.phase_deg is None:
        return site, site.table.values, None, ()
    required = required_phase(site, aim, site.design.frequency_ghz)
    if site.table and site.table.values is not None:
        return site, site.table.values, required, ()
    if site.pattern.bits or site.pattern.method == "optimize":
        site, narrowed = within_rules(site)
        if not site.pattern.bits:
            return site, optimise_values(site, aim, progress), None, narrowed
        states = choose_states(site)
        if site.pattern.method == "optimize":
            return site, states.values[optimise_states(site, aim, states, progress)], None, narrowed
        state = assign_states(site, states, required)
        return site, states.values[state], states.phases[state], narrowed
    values, offset = choose_values(site, aim, progress)
    narrowed = ()
    # A narrower range moves other cells too, and a layout that can be made must stay as it is.
    if not keeps_rules(site, values):
        site, narrowed = within_rules(site)
        values, offset = choose_values(site, aim, progress)
    return site, values, required + offset, narrowed
