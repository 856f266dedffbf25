"""From a site to a layout: aim the pattern, then choose the cells' values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ra_layout.findings import Finding, of_channel
from ra_layout.layout.model import Aim, Layout, Site
from ra_layout.layout.wanted_phase import required_phase
from ra_layout.progress import Progress, silent
from ra_layout.radiation.reflection import light
from ra_layout.synthesis.conflicts import on_conflicts
from ra_layout.synthesis.from_table import with_intent
from ra_layout.synthesis.makeable import keeps_rules, within_rules
from ra_layout.synthesis.sizing import choose_values
from ra_layout.synthesis.states import assign_states, choose_states
from ra_layout.synthesis.steering import aim_pattern
from ra_layout.units import Floats, wrap_deg


def synthesise(site: Site, findings: tuple[Finding, ...] = (), progress: Progress = silent) -> Layout:
    channels = []
    for channel in site.channels:
        meant, remarks = with_intent(channel, channel.table) if channel.table else (channel, ())
        channels.append(meant)
        findings += of_channel(channel.design.channel_label, remarks)
    site = Site.joined(channels)
    aims = [aim_pattern(channel) for channel in site.channels]
    sized = _sized(site, aims, progress)
    findings += sized.findings
    if not (site.table and site.table.values is not None):
        findings += on_conflicts(sized.site, aims, sized.values)
    layouts = [_laid_out(*each, sized.values) for each in zip(sized.site.channels, aims, sized.wanted, strict=True)]
    return replace(Layout.joined(layouts), findings=findings)


def _laid_out(site: Site, aim: Aim, wanted: Floats | None, values: Floats) -> Layout:
    """For one channel. If no phases were wanted, in radians, they are those that the values give."""
    achieved_deg = _phases_deg(site, values)
    wanted_deg = achieved_deg if wanted is None else np.degrees(wanted)
    required_deg = wanted_deg.round(6) % 360
    return Layout(
        **site.site_fields(),
        aim=aim,
        values=values,
        required_phase_deg=required_deg,
        achieved_phase_deg=required_deg + wrap_deg(achieved_deg - required_deg),
    )


def resized(layout: Layout, values: Floats) -> Layout:
    """For a layout whose values come first, so that the required phases are those that they give."""
    channels = []
    for channel in layout.channels:
        phase_deg = _phases_deg(channel, values).round(6) % 360
        channels.append(replace(channel, values=values, required_phase_deg=phase_deg, achieved_phase_deg=phase_deg))
    return Layout.joined(channels)


def _phases_deg(site: Site, values: Floats) -> Floats:
    return np.degrees(np.angle(light(site, site.design.frequency_ghz).at(np.arange(len(values)), values)))


@dataclass(frozen=True, eq=False)
class _Sized:
    site: Site
    """With the ranges that were used."""
    values: Floats
    """[cell, variable]."""
    wanted: Sequence[Floats | None]
    """The phases that each channel asked for, in radians; None where the values came first."""
    findings: tuple[Finding, ...] = ()


def _sized(site: Site, aims: Sequence[Aim], progress: Progress) -> _Sized:
    required = [
        None if one.table and one.table.phase_deg is None else required_phase(one, aim, one.design.frequency_ghz)
        for one, aim in zip(site.channels, aims, strict=True)
    ]
    if site.table and site.table.values is not None:
        return _Sized(site, site.table.values, required)
    if site.pattern.bits or site.pattern.method == "optimize":
        site, narrowed = within_rules(site)
        return replace(_searched(site, aims, progress), findings=narrowed)
    values, offsets = choose_values(site, aims, progress)
    narrowed = ()
    # A narrower range moves other cells too, and a layout that can be made must stay as it is.
    if not keeps_rules(site, values):
        site, narrowed = within_rules(site)
        values, offsets = choose_values(site, aims, progress)
    return _Sized(site, values, list(np.array(required) + offsets[:, None]), narrowed)


def _searched(site: Site, aims: Sequence[Aim], progress: Progress) -> _Sized:
    """By the optimiser, or among a few kinds of cell, or both."""
    # A plain layout does not wait for the optimiser's import.
    from ra_layout.synthesis.optimiser.search import optimise_values
    from ra_layout.synthesis.optimiser.stepped import optimise_states

    unasked = [None] * len(aims)
    if not site.pattern.bits:
        return _Sized(site, optimise_values(site, aims, progress), unasked)
    states = choose_states(site, aims)
    if site.pattern.method == "optimize":
        return _Sized(site, states.values[optimise_states(site, aims, states, progress)], unasked)
    state = assign_states(site, aims, states)
    return _Sized(site, states.values[state], list(states.channel_phases[:, state]))
