"""Simulated curves kept between runs, format 1: a NumPy archive named by the hash of its sweep.

An entry appears by one rename, so an interrupted or simultaneous run leaves it whole or absent. One that
fails the archive's checksums is simulated again. A cache that cannot be written is done without.
"""

import hashlib
import json
import os
import time
import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np
import platformdirs

from ra_layout.element.curve import Curve
from ra_layout.solver.periodic.sweep import REVISION, Sweep

_ARRAYS = ("sizes_mm", "frequencies_ghz", "theta_deg", "phi_deg", "phase_deg", "magnitude", "cross")
_STALE_S = 3600


def cache_folder() -> Path:
    return Path(os.environ.get("RA_LAYOUT_CACHE") or platformdirs.user_cache_dir("ra-layout", appauthor=False))


def load(sweep: Sweep) -> Curve | None:
    key = _key(sweep)
    try:
        with _path(key).open("rb") as file, np.load(file) as archive:
            if str(archive["key"]) != key:
                return None
            arrays = {name: archive[name] for name in _ARRAYS}
            source = tuple(archive["source"].tolist())
    except Exception:  # damage surfaces as any of a dozen errors from zipfile, zlib and NumPy
        return None
    return Curve(**arrays, polarizations=("TE", "TM"), cell=sweep.cell.identity(), source=source)


def store(sweep: Sweep, curve: Curve) -> None:
    key = _key(sweep)
    partial = _path(key).with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        with suppress(OSError):
            partial.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                np.savez(file, key=key, source=curve.source, **{name: getattr(curve, name) for name in _ARRAYS})
            partial.replace(_path(key))
            for left in partial.parent.glob("curve-1-*.partial"):  # by a run that was killed
                if time.time() - left.stat().st_mtime > _STALE_S:
                    left.unlink()
    finally:
        with suppress(OSError):
            partial.unlink()


def _key(sweep: Sweep) -> str:
    return json.dumps({**vars(sweep), "cell": sweep.cell.identity(), "revision": REVISION}, sort_keys=True)


def _path(key: str) -> Path:
    return cache_folder() / f"curve-1-{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"
