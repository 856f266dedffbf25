"""The whole-antenna solver: its time and memory by size and by channels, and a race with openEMS."""

import argparse
import json
import sys
import tempfile
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.build import IMPORTS
from benchmarks.measure import from_empty_cache, machine, run
from ra_layout import Design, Layout, load_design, make_layout
from ra_layout.design.band import wanted_band_ghz
from ra_layout.pipeline.solving.full_wave import simulate_channels
from ra_layout.solver.finite.limits import memory_bytes
from studies.antennas import CASES, RESULTS, for_openems

# In a process of its own, so that imports, starting the workers and tabulating the element all count.
OURS = """
import functools, json, sys
from ra_layout.solver.finite.solve import solve_antenna
from ra_layout.solver.workers import local_workers
from studies.antennas import RESULTS, case_model, total_gain_dbi
known, pool = RESULTS[sys.argv[1]], local_workers()
solved = list(pool.map(functools.partial(solve_antenna, case_model(sys.argv[1], pool)), known["frequencies_ghz"]))
gains = [total_gain_dbi(s.field, known["theta_deg"], known["phi_deg"], s.accepted).tolist() for s in solved]
open(sys.argv[2], "w").write(json.dumps({"gain_dbi": gains, "s11": [abs(s.s11) for s in solved]}))
"""
_BAND = "8.5:11:0.25"
_TWO_VARIABLES = """
aperture.diameter_mm = 1915
feed.polarization = "dual-linear"
pattern = { method = "single", beams_deg = [[17, 12]] }
element.kind = "rectangle"
"""
SIZES = {
    **{f"{size_mm} mm": (f"aperture.diameter_mm = {size_mm}", "9") for size_mm in (192, 384, 600, 1200, 2100, 4283)},
    "1915 mm of rectangles, x and y": (_TWO_VARIABLES, "9"),
    "192 mm, 11 frequencies, draft": ("solver.accuracy = 'draft'", _BAND),
    "192 mm, 11 frequencies, horn": ("feed.model = 'horn'", _BAND),
}
"""Each design's keys, and its frequencies."""
DUAL = {"polarization": "dual-linear"}
PAIRS: dict[str, dict[str, Any]] = {
    "208 cells, x and y": {"feed": DUAL},
    "the same with a square horn": {"feed": DUAL | {"model": "horn"}},
    "the same with two horns": {
        "feed": {"model": "horn"},
        "channels": [{"feed": {"position_mm": (x_mm, 0, 130)}} for x_mm in (-40, 40)],
    },
    "2,700 cells, x and y": {"feed": DUAL, "aperture": {"diameter_mm": 700}},
}
REPEATS = 5


def by_size(folder: Path) -> None:
    peer_s = min(run([sys.executable, "-c", IMPORTS]).seconds for _ in range(3))
    print(f"importing the libraries: {peer_s:.2f} s")
    for index, (name, (keys, frequencies)) in enumerate(SIZES.items()):
        path = folder / f"{index}.toml"
        path.write_text(keys, "ascii")
        cost = from_empty_cache(["simulate", path, "-o", folder / str(index), "--frequencies", frequencies])
        solved = json.loads((folder / str(index) / "full_wave.json").read_text("utf-8"))
        design = load_design(path)
        foreseen_mb = memory_bytes(design, wanted_band_ghz(design)) / 1e6
        print(
            f"{name}: {solved['elements']:,} cells, {cost.seconds:.1f} s ({cost.seconds / peer_s:.1f} imports), "
            f"{cost.megabytes:.0f} MB; {solved['unknowns']:,} unknowns, "
            f"{max(entry['steps'] for entry in solved['by_frequency'])} steps; {foreseen_mb:.0f} MB foreseen",
            flush=True,
        )


def two_channels() -> None:
    """`simulate` at one frequency with the tables in the cache, against the mean of the two channels each alone."""
    threadpool_limits(1)
    for name, tables in PAIRS.items():
        layout = make_layout(Design(**tables, pattern={"method": "single", "beams_deg": [(20, 30)]}))
        runs = [[view] for view in layout.channels] + [list(layout.channels)]
        with ThreadPoolExecutor(1) as pool:
            simulate_channels(runs[-1], [9.0], executor=pool)
            # In turn, so that a busy machine slows all three alike.
            seconds = np.min([[cpu_seconds(views, pool) for views in runs] for _ in range(REPEATS)], axis=0)
        first_s, second_s, both_s = seconds
        print(
            f"{name}: {first_s:.2f} and {second_s:.2f} CPU s alone, {both_s:.2f} together; "
            f"{2 * both_s / (first_s + second_s):.2f} times one",
            flush=True,
        )


def cpu_seconds(views: list[Layout], pool: Executor) -> float:
    start = time.process_time()
    simulate_channels(views, [9.0], executor=pool)
    return time.process_time() - start


def against_openems(name: str, python: str, threads: int, folder: Path) -> None:
    known = RESULTS[name]
    (folder / "antenna.json").write_text(json.dumps(for_openems(name) | {"threads": threads}))
    peer = run([python, Path(__file__).with_name("openems_antenna.py"), folder])
    print(f"openEMS: {peer.seconds:.0f} s, {peer.megabytes:.0f} MB", flush=True)
    cold = {"RA_LAYOUT_CACHE": str(folder / "cache"), "LOKY_MAX_CPU_COUNT": str(threads)}
    cost = run([sys.executable, "-c", OURS, name, folder / "ours.json"], **cold)
    print(f"ra-layout: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB; {peer.seconds / cost.seconds:.0f} times faster")
    theirs, ours = (json.loads((folder / file).read_text()) for file in ("result.json", "ours.json"))
    for index, frequency_ghz in enumerate(known["frequencies_ghz"]):
        print(
            f"  {frequency_ghz:g} GHz: peak {np.max(ours['gain_dbi'][index]):.2f} against "
            f"{np.max(theirs['gain_dbi'][index]):.2f} dBi; S11 {ours['s11'][index]:.2f} against "
            f"{10 ** (theirs['s11_db'][index] / 20):.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", action="store_true", help="time two channels against one instead")
    with_horn = [name for name, case in CASES.items() if case.horn]
    parser.add_argument("--openems", choices=with_horn, help="race openEMS on this case instead")
    parser.add_argument("--python", default="/usr/bin/python3", help="the Python that has openEMS")
    parser.add_argument("--threads", type=int, default=1, help="for each of the two in that race")
    options = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        if options.openems:
            against_openems(options.openems, options.python, options.threads, Path(name))
        elif options.channels:
            two_channels()
        else:
            by_size(Path(name))


if __name__ == "__main__":
    main()
