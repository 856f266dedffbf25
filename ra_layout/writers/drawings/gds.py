"""GDSII: copper on layer 1, outline on 2, holes on 3, a lower sheet n on 10 + n. The user unit is the millimetre."""

import datetime
import errno
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

from ra_layout.artwork.sheet_names import gds_layer
from ra_layout.element.variables import SIZE
from ra_layout.errors import InputError, is_out_of_memory, library_fault
from ra_layout.layout.model import Layout

OUTLINE, HOLES = 2, 3
_END_OF_LIBRARY = b"\x00\x04\x04\x00"
_NO_DATE = datetime.datetime(2000, 1, 1)


def load_gdstk() -> ModuleType:
    """Only when GDS is wanted, so that every other format works where this compiled library does not load."""
    try:
        import gdstk
    except ImportError as error:
        if is_out_of_memory(error):
            raise
        raise InputError(
            f"{library_fault('gdstk', error)} Or leave gds out of --formats: nothing else needs it."
        ) from None
    return gdstk


def write_gds(layout: Layout, path: Path) -> None:
    gdstk = load_gdstk()
    board = layout.board
    # Coordinates are 32-bit, so steps of 1 nm end at 2.1 m from the origin.
    step_m = 1e-9 * 10 ** max(0, int(np.ceil(np.log10(np.abs(board.outline_mm).max() / 2100))))
    library = gdstk.Library("RA_LAYOUT", unit=1e-3, precision=step_m)
    top = library.new_cell("LAYOUT")  # the name that CST's importer looks for
    has_one_size = layout.variable_names == (SIZE,)
    for number, stamp in enumerate(layout.stamps, 1):
        # A name may have 32 letters, which several values would not fit.
        name = f"SIZE_{stamp.values[0]:.10g}".replace(".", "p") if has_one_size else f"CELL_{number}"
        cell = library.new_cell(name)
        cell.add(
            *(gdstk.Polygon(piece.tolist(), gds_layer(part.sheet)) for part in stamp.parts for piece in part.pieces)
        )
        top.add(*(gdstk.Reference(cell, centre) for centre in stamp.centres_mm.tolist()))
    if board.mark_mm is not None:
        top.add(*(gdstk.Polygon(board.mark_mm.tolist(), gds_layer(sheet)) for sheet in layout.design.cell.sheets))
    top.add(gdstk.Polygon(board.outline_mm.tolist(), OUTLINE))
    rim = board.hole_diameter_mm / 2 * np.exp(2j * np.pi * np.arange(128) / 128)
    top.add(*(gdstk.Polygon((complex(x, y) + rim).tolist(), HOLES) for x, y in board.holes_mm))
    _by_ascii_name(partial(library.write_gds, max_points=8190, timestamp=_NO_DATE), path)


def _by_ascii_name(write: Callable[[Path], object], path: Path) -> None:
    """gdstk opens a file by its name in UTF-8, which Windows reads in another code page."""
    if sys.platform != "win32" or str(path).isascii():
        write(path)
        _confirm_whole(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / "layout.gds"
        if folder.isascii():
            write(scratch)
        else:  # it lies under the user's name. A last resort, as other threads share the current folder
            with chdir(folder):
                write(Path(scratch.name))
        _confirm_whole(scratch)
        path.write_bytes(scratch.read_bytes())


def _confirm_whole(path: Path) -> None:
    """gdstk ignores a write that fails. Writing on from where it stopped brings out the system's reason."""
    with path.open("r+b", buffering=0) as file:
        file.seek(max(path.stat().st_size - len(_END_OF_LIBRARY), 0))
        if file.read() != _END_OF_LIBRARY:
            file.write(bytes(1))
            raise OSError(errno.ENOSPC, "the file was cut short")
