"""The full-wave optimiser's run: its set-up, the cache of its rounds, and what an interrupt leaves."""

import hashlib
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import astuple, replace
from functools import cache as memoize
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ra_layout.element.variables import at_shares
from ra_layout.layout.model import Aim, Layout, Site
from ra_layout.pipeline import cache
from ra_layout.pipeline.sizing.housing import hosts_for
from ra_layout.pipeline.solving.dispatch import workers_for
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.progress import Progress
from ra_layout.solver.finite.tables import TABLES_REVISION
from ra_layout.solver.resident.residence import Residence
from ra_layout.synthesis.makeable import within_rules
from ra_layout.synthesis.methods import resized
from ra_layout.synthesis.optimiser.pursuit import pursuit_of
from ra_layout.synthesis.optimiser.refinement import (
    REVISION,
    BandDraft,
    Draft,
    Refinement,
    first_cost,
    first_draft,
    rounds_of,
)
from ra_layout.synthesis.optimiser.solved_band import ReducedBand, SolvedBand, by_band, dense_frequencies
from ra_layout.units import Floats
from ra_layout.writers.tables.layout_csv import write_columns


def refined(
    site: Site, search: Callable[[], Layout], folder: Path | None, progress: Progress, executor: Executor | None
) -> Layout:
    """From the analytic optimum that `search` gives. A refusal does not wait for that.

    The search takes one core, so the workers meanwhile work out each frequency's matrices, which hold for any values.
    """
    with Residence(hosts_for(site, executor)) as residence:
        narrowed, _ = within_rules(site)
        blanks = by_band(Layout.joined([_with_any_values(channel) for channel in narrowed.channels]))

        @memoize
        def reduced_bands() -> list[ReducedBand]:
            return [_reduced_band(channels, residence, progress, executor) for channels in blanks]

        design_key = _design_key(site)
        if cache.read_arrays("refined", design_key, ()) is None:  # or else the cache most likely has the result
            for channels, band in zip(blanks, reduced_bands(), strict=True):
                band.reduce(first_cost(channels))
        layout = search()

        def refinement() -> Refinement:
            bands = []
            for channels, band in zip(by_band(layout), reduced_bands(), strict=True):
                workers = workers_for(channels[0].design, channels[0].band_ghz, executor)
                bands.append(SolvedBand(channels, band, partial(workers.each, progress=progress)))
            return Refinement(layout, bands, residence, progress)

        draft = _last_draft(layout, refinement, folder)
        cache.write_arrays("refined", design_key, {})
    critical_ghz = {
        channels[0].band_ghz: tuple(band.critical_ghz.round(6).tolist())
        for channels, band in zip(by_band(layout), draft.bands, strict=True)
    }
    final = resized(layout, draft.values)
    return Layout.joined([replace(one, critical_ghz=critical_ghz[one.band_ghz]) for one in final.channels])


def _with_any_values(channel: Site) -> Layout:
    """To set the solver up with, before the values are known. They spread over the ranges."""
    shares = np.random.default_rng(0).random((channel.x_mm.size, len(channel.variables)))
    no_phases_deg = np.zeros(channel.x_mm.size)
    return Layout(
        **channel.site_fields(),
        aim=Aim(np.empty((0, 2)), np.empty(0, complex)),
        values=at_shares(channel.variables, shares),
        required_phase_deg=no_phases_deg,
        achieved_phase_deg=no_phases_deg,
    )


def _reduced_band(
    channels: Sequence[Layout], residence: Residence, progress: Progress, executor: Executor | None
) -> ReducedBand:
    first = channels[0]
    workers = workers_for(first.design, first.band_ghz, executor)
    model = whole_model(channels, family_of(first, first.band_ghz, first.variables), workers.pool, progress)
    return ReducedBand(model, dense_frequencies(first), residence)


def _last_draft(layout: Layout, set_up: Callable[[], Refinement], folder: Path | None) -> Draft:
    """After every round. An interrupt leaves the best sizes so far in the folder, or else in the cache's."""
    key = _key(layout)
    draft = _stored_draft(layout, key) or first_draft(layout)
    refinement = None
    try:
        with threadpool_limits(1):  # so that the result does not depend on the number of cores
            while draft.rounds_done < rounds_of(layout):
                refinement = refinement or set_up()
                draft = refinement.advance(draft)
                cache.write_arrays("draft", key, _as_arrays(layout, draft))
    except KeyboardInterrupt as stop:
        with suppress(OSError):
            path = _keep(layout, refinement.best if refinement else draft.values, folder or cache.cache_folder())
            stop.add_note(
                f'The best sizes so far are in {path}, which pattern.method = "table" reads. The same command goes on '
                "from the last finished round."
            )
        raise
    return draft


def _stored_draft(layout: Layout, key: str) -> Draft | None:
    blank = first_draft(layout)
    arrays = cache.read_arrays("draft", key, list(_as_arrays(layout, blank)))
    if arrays is None:
        return None
    bands = []
    for band, blank_band in enumerate(blank.bands):
        watched_uv = [arrays[_named("watched_uv", band, channel)] for channel in range(len(blank_band.watched_uv))]
        bands.append(
            BandDraft(arrays[_named("optimised", band)], tuple(watched_uv), arrays[_named("critical_ghz", band)])
        )
    values = arrays["size_mm"].reshape(layout.values.shape)
    return Draft(int(arrays["rounds_done"]), values, tuple(bands), bool(arrays.get("watches_polarization")))


def _as_arrays(layout: Layout, draft: Draft) -> dict[str, np.ndarray]:
    """Those of a released design have the names that released caches have for them."""
    arrays = {"rounds_done": np.array(draft.rounds_done), "size_mm": draft.values}
    if _limits_polarization(layout):
        arrays["watches_polarization"] = np.array(draft.watches_polarization)
    for band, own in enumerate(draft.bands):
        arrays[_named("optimised", band)] = own.optimised
        arrays[_named("critical_ghz", band)] = own.critical_ghz
        arrays |= {_named("watched_uv", band, channel): uv for channel, uv in enumerate(own.watched_uv)}
    return arrays


def _named(name: str, band: int, channel: int = 0) -> str:
    return f"{name}_{band}_{channel}" if band or channel else name


def _limits_polarization(layout: Layout) -> bool:
    return any(pursuit_of(channel).limits_polarization for channel in layout.channels)


def _design_text(site: Site) -> str:
    return site.design.model_dump_json(exclude={"name", "tolerances", "cst", "checks"})


def _design_key(site: Site) -> str:
    """Only a hint, as it leaves out the files that the design names."""
    return f"{_design_text(site)}, revisions {REVISION} and {TABLES_REVISION}"


def _key(layout: Layout) -> str:
    """All that the result depends on. The design holds every channel, and the analytic values stand for the curves."""
    digest = hashlib.sha256(_design_text(layout).encode())
    ends = tuple(end for variable in layout.variables for end in (variable.low, variable.high))
    digest.update(layout.values.tobytes())
    for channel in layout.channels:
        digest.update(repr((ends, channel.band_ghz)).encode())
        for mask in channel.masks:
            digest.update(np.column_stack(astuple(mask)).tobytes())
        for frequency_ghz in dense_frequencies(channel) if channel.design.feed.file else ():
            digest.update(channel.feed.wave(frequency_ghz, channel.x_mm, channel.y_mm).tobytes())
    if _limits_polarization(layout):
        digest.update(b"polarization pursued")  # release 0.3 kept drafts of such designs, and did not pursue it
    return f"{digest.hexdigest()}, revisions {REVISION} and {TABLES_REVISION}"


def _keep(layout: Layout, values: Floats, folder: Path) -> Path:
    """Under a name that is free: a design may be reading an earlier one."""
    names = (f"best_so_far{f'_{number}' * (number > 1)}.csv" for number in count(1))
    path = next(folder / name for name in names if not os.path.lexists(folder / name))
    folder.mkdir(parents=True, exist_ok=True)
    columns = {"x_mm": layout.x_mm, "y_mm": layout.y_mm, **dict(zip(layout.variable_names, values.T, strict=True))}
    write_columns(path, {name: (column, 6) for name, column in columns.items()})
    return path
