"""Simulated curves and element tables kept between runs, format 1: NumPy archives named by a hash of their input.

An entry appears by one rename, so an interrupted or simultaneous run leaves it whole or absent. One that
fails the archive's checksums is simulated again. A cache that cannot be written is done without.
"""

import hashlib
import json
import os
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from ra_layout.element.curve import Curve, with_stated_errors
from ra_layout.element.variables import SIZE
from ra_layout.solver.family import Family
from ra_layout.solver.periodic.request import Sweep
from ra_layout.solver.periodic.sweep import REVISION

_CURVE_ARRAYS = ("frequencies_ghz", "theta_deg", "phi_deg", "phase_deg", "magnitude", "cross")
_STALE_S = 3600


def cache_folder() -> Path:
    return Path(os.environ.get("RA_LAYOUT_CACHE") or platformdirs.user_cache_dir("ra-layout", appauthor=False))


def load(sweep: Sweep) -> Curve | None:
    axes = {name: _axis_entry(name) for name in sweep.cell.names}
    if (arrays := read_arrays("curve", key_of(sweep, REVISION), (*_CURVE_ARRAYS, *axes.values(), "source"))) is None:
        return None
    curve = Curve(
        axes={name: arrays[entry] for name, entry in axes.items()},
        **{name: arrays[name] for name in _CURVE_ARRAYS},
        polarizations=("TE", "TM"),
        cell=sweep.cell.identity(),
        source=tuple(arrays["source"].tolist()),
        is_mirrored=sweep.cell.is_mirrored,
    )
    return with_stated_errors(curve)


def store(sweep: Sweep, curve: Curve) -> None:
    arrays = {name: getattr(curve, name) for name in ("source", *_CURVE_ARRAYS)}
    axes = {_axis_entry(name): values for name, values in curve.axes.items()}
    write_arrays("curve", key_of(sweep, REVISION), arrays | axes)


def _axis_entry(name: str) -> str:
    return "sizes_mm" if name == SIZE else f"axis_{name}"


def read_arrays(kind: str, key: str, names: Sequence[str]) -> dict[str, Any] | None:
    try:
        with _path(kind, key).open("rb") as file, np.load(file) as archive:
            return {name: archive[name] for name in names} if str(archive["key"]) == key else None
    except Exception:  # damage surfaces as any of a dozen errors from zipfile, zlib and NumPy
        return None


def write_arrays(kind: str, key: str, arrays: dict[str, Any]) -> None:
    partial = _path(kind, key).with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        with suppress(OSError):
            partial.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                np.savez(file, key=key, **arrays)
            partial.replace(_path(kind, key))
            for left in partial.parent.glob(f"{kind}-1-*.partial"):  # by a run that was killed
                if time.time() - left.stat().st_mtime > _STALE_S:
                    left.unlink()
    finally:
        with suppress(OSError):
            partial.unlink()


def key_of(source: Sweep | Family, revision: int) -> str:
    return json.dumps({**source.stored_as(), "revision": revision}, sort_keys=True)


def _path(kind: str, key: str) -> Path:
    return cache_folder() / f"{kind}-1-{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"
