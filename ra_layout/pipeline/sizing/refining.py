"""The full-wave optimiser's run: its limits, its workers, the cache of its rounds, and what an interrupt leaves."""

import hashlib
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import astuple, fields, replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from ra_layout.errors import InputError
from ra_layout.layout.model import Layout, Site
from ra_layout.pipeline import cache
from ra_layout.pipeline.solving.dispatch import workers_for
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.progress import Progress
from ra_layout.solver.finite.tables import TABLES_REVISION
from ra_layout.solver.reduced.antenna import memory_bytes
from ra_layout.synthesis.methods import resized
from ra_layout.synthesis.optimiser.cost import GoalCost
from ra_layout.synthesis.optimiser.pursuit import pursuit_of
from ra_layout.synthesis.optimiser.refinement import (
    REVISION,
    Draft,
    Refinement,
    dense_frequencies,
    first_draft,
    rounds_of,
)
from ra_layout.synthesis.optimiser.side_lobes import MOST_WATCHED
from ra_layout.units import Floats
from ra_layout.writers.tables.layout_csv import write_columns

_STORED_AS = {"values": "size_mm"}
"""The name that released caches have for it."""


def threads_for(site: Site) -> int:
    """As many as the cores and the memory allow. Refuses a problem that the memory does not hold."""
    outputs = len(GoalCost(site).uv) + (MOST_WATCHED if pursuit_of(site).side_lobes else 0)
    kept, working = memory_bytes(site.design, site.x_mm.size, outputs)
    frequencies, free = dense_frequencies(site).size, psutil.virtual_memory().available
    if (needed := frequencies * kept + working) > free:
        raise InputError(
            f"optimize.model: the full-wave optimiser needs about {needed / 1e9:.1f} GB for {site.x_mm.size:,} cells "
            f"at {frequencies} frequencies, and {free / 1e9:.1f} GB are free. Narrow band_ghz, or optimise with "
            'model = "analytic" and check the result with --full-wave.'
        )
    return min(1 + int((free - needed) // working), os.cpu_count() or 1)


def refine(layout: Layout, folder: Path | None, progress: Progress) -> Layout:
    """From the analytic optimum. An interrupt leaves the best sizes so far in the folder, or else in the cache's."""
    key = _key(layout)
    draft = _stored_draft(layout, key) or first_draft(layout)
    refinement = None
    try:
        if draft.rounds_done < rounds_of(layout):
            workers = workers_for(layout.design, layout.band_ghz)
            family = family_of(layout, layout.band_ghz, layout.variables)
            model = whole_model(layout, family, workers.pool, progress)
            at_each = partial(workers.each, progress=progress)
            # One thread to a frequency, so that the result does not depend on the number of cores.
            with threadpool_limits(1), ThreadPoolExecutor(threads_for(layout)) as threads:
                refinement = Refinement(layout, model, at_each, threads, progress)
                while draft.rounds_done < rounds_of(layout):
                    draft = refinement.advance(draft)
                    _store_draft(draft, key)
    except KeyboardInterrupt as stop:
        with suppress(OSError):
            path = _keep(layout, refinement.best if refinement else draft.values, folder or cache.cache_folder())
            stop.add_note(
                f'The best sizes so far are in {path}, which pattern.method = "table" reads. The same command goes on '
                "from the last finished round."
            )
        raise
    return replace(resized(layout, draft.values), critical_ghz=tuple(draft.critical_ghz.round(6).tolist()))


def _stored_draft(layout: Layout, key: str) -> Draft | None:
    arrays = cache.read_arrays("draft", key, [_STORED_AS.get(field.name, field.name) for field in fields(Draft)])
    if arrays is None:
        return None
    values = arrays.pop(_STORED_AS["values"]).reshape(layout.values.shape)
    return Draft(rounds_done=int(arrays.pop("rounds_done")), values=values, **arrays)


def _store_draft(draft: Draft, key: str) -> None:
    cache.write_arrays("draft", key, {_STORED_AS.get(name, name): array for name, array in vars(draft).items()})


def _key(layout: Layout) -> str:
    """All that the result depends on. The analytic values stand for the curve."""
    design = layout.design
    digest = hashlib.sha256(design.model_dump_json(exclude={"name", "tolerances", "cst", "checks"}).encode())
    ends = tuple(end for variable in layout.variables for end in (variable.low, variable.high))
    digest.update(layout.values.tobytes() + repr((ends, layout.band_ghz)).encode())
    for mask in layout.masks:
        digest.update(np.column_stack(astuple(mask)).tobytes())
    for frequency_ghz in dense_frequencies(layout) if design.feed.file else ():
        digest.update(layout.feed.wave(frequency_ghz, layout.x_mm, layout.y_mm).tobytes())
    return f"{digest.hexdigest()}, revisions {REVISION} and {TABLES_REVISION}"


def _keep(layout: Layout, values: Floats, folder: Path) -> Path:
    """Under a name that is free: a design may be reading an earlier one."""
    names = (f"best_so_far{f'_{number}' * (number > 1)}.csv" for number in count(1))
    path = next(folder / name for name in names if not os.path.lexists(folder / name))
    folder.mkdir(parents=True, exist_ok=True)
    columns = {"x_mm": layout.x_mm, "y_mm": layout.y_mm, **dict(zip(layout.variable_names, values.T, strict=True))}
    write_columns(path, {name: (column, 6) for name, column in columns.items()})
    return path
