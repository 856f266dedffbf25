"""Each reader and writer of our own, against the library that might have done its job."""

import io
import struct
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import gerbonara
import numpy as np
import skrf
from ezdxf.addons.r12writer import r12writer
from ezdxf.filemanagement import new, readfile
from gerbonara.graphic_objects import Region

from benchmarks.measure import DIAMETERS_MM, machine
from ra_layout import Design, InputError, Layout, make_layout
from ra_layout.readers.artwork_files import read_artwork
from ra_layout.readers.curve_files.touchstone import parse_touchstone
from ra_layout.writers.drawings.dxf import write_dxf, write_em_dxf
from ra_layout.writers.drawings.gds import write_gds
from ra_layout.writers.drawings.polygons import copper_runs
from ra_layout.writers.fabrication.gerber import write_gerber

_DAMAGED_FILES = 60
_TOUCHSTONE = "! Parameters = {Lr=2.5}\n# GHz S MA R 50\n8.5 0.99 80.5\n9.0 0.98 60.5\n"


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def loops(layout: Layout, hole_free: bool) -> Iterator[list[list[float]]]:
    for run in copper_runs(layout, 1, hole_free):
        for corners in np.split(run.corners_nm / 1e6, np.cumsum([len(bends) for bends in run.bends])[:-1], axis=1):
            yield from corners.tolist()


def ezdxf_document(layout: Layout, path: Path) -> None:
    document = new("R2000")
    for loop in loops(layout, hole_free=False):
        document.modelspace().add_lwpolyline(loop, close=True)
    document.saveas(path)


def ezdxf_stream(layout: Layout, path: Path) -> None:
    with r12writer(path) as writer:
        for loop in loops(layout, hole_free=True):
            writer.add_polyline_2d(loop, closed=True)


def gerbonara_file(layout: Layout, path: Path) -> None:
    regions = [Region(list(map(tuple, loop)), unit=gerbonara.utils.MM) for loop in loops(layout, hole_free=True)]
    gerbonara.GerberFile(objects=regions).save(path)


def speeds(folder: Path) -> None:
    layout = make_layout(Design(aperture={"diameter_mm": DIAMETERS_MM[8_000]}))
    ours, theirs = folder / "ours", folder / "theirs"

    def compare(job: str, peer: str, by_us: Callable[[], object], by_them: Callable[[], object]) -> None:
        own_s, peer_s = seconds(by_us), seconds(by_them)
        print(f"{job:16} {own_s:5.2f} s; {peer} {peer_s:5.1f} s; {peer_s / own_s:.0f} times")

    compare("write DXF", "ezdxf", lambda: write_dxf(layout, ours), lambda: ezdxf_document(layout, theirs))
    compare("read it", "ezdxf", lambda: read_artwork(ours), lambda: readfile(ours))
    compare("write R12 DXF", "r12writer", lambda: write_em_dxf(layout, ours), lambda: ezdxf_stream(layout, theirs))
    compare("read it", "ezdxf", lambda: read_artwork(ours), lambda: readfile(ours))
    compare("write Gerber", "gerbonara", lambda: write_gerber(layout, ours), lambda: gerbonara_file(layout, theirs))
    with zipfile.ZipFile(ours) as package:
        copper = Path(package.extract("copper_top.gtl", folder))
    compare("read it", "gerbonara", lambda: read_artwork(copper), lambda: gerbonara.GerberFile.open(copper))


def damaged_gds(folder: Path) -> None:
    """One record's type or length is changed in each file. A crash would take the user's Python with it."""
    path, random = folder / "a.gds", np.random.default_rng(0)
    write_gds(make_layout(Design(aperture={"diameter_mm": 48})), path)
    whole, starts, crashes = path.read_bytes(), [0], 0
    while (following := starts[-1] + struct.unpack_from(">H", whole, starts[-1])[0]) < len(whole):
        starts.append(following)
    for start in random.choice(starts[1:], _DAMAGED_FILES):
        data = bytearray(whole)
        data[start + random.integers(1, 3)] = random.integers(0, 32)
        path.write_bytes(data)
        with suppress(InputError):
            read_artwork(path)
        code = "import gdstk, sys; [cell.get_polygons() for cell in gdstk.read_gds(sys.argv[1]).top_level()]"
        crashes += subprocess.run([sys.executable, "-c", code, path], capture_output=True).returncode not in (0, 1)
    print(f"of {_DAMAGED_FILES} damaged GDS files, gdstk crashes on {crashes}, and our reader on none")


def touchstone() -> None:
    forms = {
        "plain": _TOUCHSTONE,
        "decimal commas": _TOUCHSTONE.replace(".", ","),
        "options reordered": _TOUCHSTONE.replace("GHz S MA", "S MA GHz"),
    }
    for form, text in forms.items():
        file = io.StringIO(text)
        file.name = "a.s1p"
        try:
            theirs = f"{np.angle(skrf.io.Touchstone(file).s[1, 0, 0], deg=True):g}"
        except ValueError:
            theirs = "an error"
        print(f"Touchstone, {form}: we read {parse_touchstone(text, form).traces[1].values[1]:g}, scikit-rf {theirs}")


def main() -> None:
    print(machine())
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        touchstone()
        damaged_gds(Path(name))
        speeds(Path(name))


if __name__ == "__main__":
    main()
