"""Which sizes keep the trace and gap rules. Dimensions are linear in the size, so those sizes form one range."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from ra_layout.design.fabrication import RULE_SLACK_MM
from ra_layout.element.variables import SIZE, Variable
from ra_layout.findings import Finding
from ra_layout.layout.model import Site
from ra_layout.layout.roughness import neighbours
from ra_layout.synthesis.sizing import on_grid
from ra_layout.units import Floats

_PROBES = 141


def keeps_rules(site: Site, sizes_mm: Floats) -> bool:
    """As the rule check will see it: a large cell between small ones may be fine, where two together are not."""
    cell, rules = site.design.cell, site.design.fabrication
    ends = sizes_mm.min(), sizes_mm.max()
    trace_mm, gap_mm = np.min([cell.narrowest_within_mm(size) for size in ends], axis=0)
    reach_x, reach_y = (np.interp(sizes_mm, ends, axis) for axis in np.transpose([cell.reach_mm(s) for s in ends]))
    pairs = neighbours(site)
    beside = site.y_mm[pairs[0]] == site.y_mm[pairs[1]]
    between_mm = cell.pitch_mm - np.where(beside, reach_x[pairs], reach_y[pairs]).sum(axis=0)
    gap_mm = between_mm.min(initial=gap_mm)
    return bool(min(trace_mm - rules.min_trace_mm, gap_mm - rules.min_gap_mm) >= -RULE_SLACK_MM)


def within_rules(site: Site) -> tuple[Site, tuple[Finding, ...]]:
    """The site with only the sizes that keep the rules. If none does, with all: the rule check will say so."""
    cell, rules = site.design.cell, site.design.fabrication

    def good(size_mm: float) -> bool:
        trace_mm, gap_mm = cell.narrowest_mm(size_mm)
        return min(trace_mm - rules.min_trace_mm, gap_mm - rules.min_gap_mm) >= -1e-9

    low_mm, high_mm = site.size_range_mm
    if good(low_mm) and good(high_mm):
        return site, ()
    sizes_mm = np.unique(on_grid(site, np.arange(low_mm, high_mm + rules.grid_mm, rules.grid_mm))).tolist()
    inside = next((i for i in range(0, len(sizes_mm), 1 + len(sizes_mm) // _PROBES) if good(sizes_mm[i])), None)
    if inside is None:
        return site, ()
    first = bisect_left(sizes_mm, True, hi=inside, key=good)
    last = bisect_left(sizes_mm, True, lo=inside, key=lambda size: not good(size)) - 1
    if first == last:
        return site, ()
    message = (
        f"Only sizes from {sizes_mm[first]:g} to {sizes_mm[last]:g} mm are used, of {low_mm:g} to {high_mm:g}: the "
        "others break fabrication.min_trace_mm or min_gap_mm."
    )
    narrowed = replace(site, variables=(Variable(SIZE, sizes_mm[first], sizes_mm[last]),))
    return narrowed, (Finding("note", "sizes-narrowed", message),)
