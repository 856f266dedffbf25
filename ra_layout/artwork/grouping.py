"""Like findings, grouped into one."""

from collections.abc import Iterator

import numpy as np

from ra_layout.findings import Finding
from ra_layout.units import Floats

MAX_PLACES = 200


def grouped(
    code: str, what: str, places_mm: Floats, measured: Floats | None = None, limit: float | None = None
) -> Iterator[Finding]:
    """One error for all these places, if there are any. `what` may use {measured} and {limit}.

    The worst place is the one whose measure is farthest from the limit.
    """
    if not len(places_mm):
        return
    worst = None
    if measured is not None:
        order = np.argsort(-np.abs(measured - (limit or 0)).round(5), kind="stable")
        places_mm, worst = places_mm[order], round(float(measured[order[0]]), 4)
    x, y = places_mm[0].round(3) + 0.0
    where = f"at ({x:g}, {y:g}) mm"
    if len(places_mm) > 1:
        where += f" and {len(places_mm) - 1} more places"
    places = tuple((x, y) for x, y in (places_mm[:MAX_PLACES].round(4) + 0.0).tolist())
    yield Finding(
        "error", code, f"{what.format(measured=worst, limit=limit)}, {where}.", len(places_mm), places, worst, limit
    )
