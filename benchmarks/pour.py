"""`check` on a copper pour with round islands, against KLayout's reading and width check. Both are whole processes.

KLayout's space check is left out, in its favour: on these circles it takes many times as long as the rest.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import machine

_REPEATS = 5
# KLayout imports Gerber through a project file.
_PROJECT = """<?xml version="1.0" encoding="utf-8"?>
<pcb-project><free-layer-mapping>true</free-layer-mapping>
<layout-layers><layout-layer>1/0</layout-layer></layout-layers>
<free-files><free-file><filename>pour.gbr</filename><layout-layers><index>0</index></layout-layers></free-file></free-files>
<num-circle-points>256</num-circle-points><merge-flag>true</merge-flag><dbu>0.01</dbu></pcb-project>
"""
_KLAYOUT = """import klayout.db as db
layout = db.Layout()
layout.read("pour.pcb")
copper = db.Region(layout.top_cell().begin_shapes_rec(layout.layer(1, 0))).merged()
print(copper.count(), "shapes,", copper.width_check(round(150 / layout.dbu)).count(), "findings")
"""


def pour(side: int) -> str:
    """Islands of 2 mm in clearances of 3 mm, 5 mm apart."""
    spots = "".join(f"X{25000 + 50000 * i}Y{25000 + 50000 * j}D03*\n" for i in range(side) for j in range(side))
    far = 50000 * side
    plane = f"G36*\nX0Y0D02*\nX{far}Y0D01*\nX{far}Y{far}D01*\nX0Y{far}D01*\nX0Y0D01*\nG37*\n"
    head = "%FSLAX44Y44*%\n%MOMM*%\n%ADD10C,3*%\n%ADD11C,2*%\nG01*\n"
    return f"{head}{plane}%LPC*%\nD10*\n{spots}%LPD*%\nD11*\n{spots}M02*\n"


def best_of(words: list[str], folder: str) -> tuple[float, str]:
    """The seconds, and the first line that it prints."""
    runs = []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True, check=True)
        runs.append((time.perf_counter() - start, done.stdout.partition("\n")[0]))
    return min(runs)


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pour.pcb").write_text(_PROJECT)
        for side in (16, 40):
            Path(folder, "pour.gbr").write_text(pour(side))
            ours, theirs = (best_of(w, folder) for w in (["-m", "ra_layout", "check", "pour.gbr"], ["-c", _KLAYOUT]))
            print(
                f"ours {ours[0]:.2f} s ({ours[1]}); KLayout {theirs[0]:.2f} s ({theirs[1]}); {ours[0] / theirs[0]:.2f}"
            )


if __name__ == "__main__":
    main()
