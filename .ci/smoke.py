"""Real work for each library that the installed ra-layout needs. It writes into a new folder in the current one."""

import json
import math
import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

import distributed
import ezdxf
import openpyxl

from ra_layout.cli import main
from ra_layout.pipeline.cache import cache_folder

SMALL = """
band_ghz = [8.9, 9.1]
aperture.diameter_mm = 120
pattern = { method = "single", beams_deg = [[20, 90]] }
solver.incidence = "normal"
[feed]
model = "horn"
position_mm = [0, -45, 100]
horn = { aperture_mm = [46, 36], flare_length_mm = 30 }
"""
OPTIMISED = """
band_ghz = [8.9, 9.1]
aperture.diameter_mm = 144
feed.position_mm = [0, -55, 110]
pattern = { method = "optimize", beams_deg = [[20, 0], [20, 180]] }
solver = { accuracy = "draft", incidence = "normal" }
"""
REFINED = """
band_ghz = [8.9, 9.1]
aperture.diameter_mm = 120
feed.position_mm = [0, -45, 100]
pattern = { method = "optimize", beams_deg = [[20, 90]] }
solver = { accuracy = "draft", incidence = "normal" }
optimize.model = "full-wave"
optimize.starts = 1
"""


def run(command: str, expected_status: int = 0) -> None:
    print(f"\n$ ra-layout {command}", flush=True)
    if (status := main(command.split())) != expected_status:
        sys.exit(f"error: its status is {status}, not {expected_status}.")


def beam_gain_dbi(folder: str) -> float:
    solved = json.loads(Path(folder, "full_wave.json").read_bytes())["by_frequency"]
    (entry,) = (entry for entry in solved if entry["frequency_ghz"] == 9)
    return entry["beams"][0]["gain_dbi"]


def build_and_check() -> None:
    with mock.patch.object(sys.stderr, "isatty", return_value=True):  # so that rich draws its bar
        run("build dual-beam -o paper")
    run("check paper/gerber.zip --design dual-beam")
    run("compare dual-beam paper/pattern.csv --frequency 9 -o paper/compare.png")
    Path("optimised.toml").write_text(OPTIMISED, "utf-8")
    run("build optimised.toml --formats gds,palace,step --tolerances")
    Path("bad.toml").write_text("feed.q = -1", "utf-8")
    run("build bad.toml", expected_status=2)


def read_other_programs_files() -> None:
    drawing = ezdxf.new(units=ezdxf.units.MM)
    drawing.blocks.new("PATCH").add_circle((0, 0), 3)
    for x_mm in (0, 10):
        drawing.modelspace().add_blockref("PATCH", (x_mm, 0))
    drawing.saveas("blocks.dxf")
    run("check blocks.dxf")

    workbook = openpyxl.Workbook()
    for row in (("Lr (mm)", "Phase (deg)"), (2, 80), (3, 10), (4, -70)):
        workbook.active.append(row)
    workbook.save("sweep.xlsx")
    run("curve sweep.xlsx --frequency 9 -o curve.csv")


def solve() -> None:
    Path("small.toml").write_text(SMALL, "utf-8")
    run("build small.toml --full-wave -o here")
    run("coupon small.toml --sizes 3,4 -o here")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster:
        run(f"simulate small.toml --frequencies 9 --scheduler {cluster.scheduler_address} -o there")
        Path("refined.toml").write_text(REFINED, "utf-8")
        run(f"build refined.toml --formats csv --scheduler {cluster.scheduler_address}")
    Path("refined.toml").write_text(REFINED + "optimize.seed = 1", "utf-8")
    run("build refined.toml --formats csv")
    if not math.isclose(beam_gain_dbi("here"), beam_gain_dbi("there"), abs_tol=0.01):
        sys.exit("error: Dask's workers and our own give different gains.")


if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp(prefix="smoke-", dir=Path.cwd()))
    with mock.patch.dict(os.environ, RA_LAYOUT_CACHE=""):
        print("A user's cache would be", cache_folder())
    build_and_check()
    read_other_programs_files()
    solve()
    print("\nEvery command worked.")
