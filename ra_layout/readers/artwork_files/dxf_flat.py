"""A quick reader for flat DXF of polylines and circles, such as ours at 100,000 cells.

It streams the text through arrays, over a hundred times faster than building an entity for each vertex. At the
first thing that it does not know it gives up, and ezdxf reads the file.
"""

import re
from collections.abc import Iterator

import numpy as np

from ra_layout.artwork.paths import OUTLINE, Paths
from ra_layout.readers.artwork_files.shapes import Sheet, arc, unitless_chord, with_arcs
from ra_layout.readers.artwork_files.spans import Spans
from ra_layout.units import Bools, Floats

_CHUNK_BYTES = 1_000_000
_NEXT_ENTITY = re.compile(rb"\n *0\r?\n(?:LWPOLYLINE|POLYLINE|CIRCLE)\r?\n")
_KINDS = (b"LWPOLYLINE", b"POLYLINE", b"VERTEX", b"SEQEND", b"CIRCLE")
_LIGHT, _HEAVY, _VERTEX, _END, _CIRCLE = range(5)
_IS_KNOWN_CODE = np.isin(np.arange(1000), (0, 5, 8, 10, 20, 30, 40, 42, 62, 66, 70, 90, 100, 330))


def read_flat(data: bytes, name: str) -> dict[str, Paths] | None:
    start = re.search(rb"\n *2\r?\nENTITIES\r?\n", data)
    end = data.find(b"\nENDSEC", start.end()) if start else -1
    if not start or end < 0 or not data[-100:].rstrip().endswith(b"\nEOF"):
        return None
    sheet = Sheet(name)
    try:
        whole = all(_read_chunk(chunk, sheet) for chunk in _chunks(data, start.end(), data.rfind(b"\n", 0, end) + 1))
    except (ValueError, OverflowError):
        return None
    return sheet.layers() if whole else None


def _chunks(data: bytes, at: int, end: int) -> Iterator[bytes]:
    while at < end:
        cut = _NEXT_ENTITY.search(data, min(at + _CHUNK_BYTES, end), end)
        stop = cut.start() + 1 if cut else end
        yield data[at:stop]
        at = stop


def _read_chunk(chunk: bytes, sheet: Sheet) -> bool:
    """Lines come in pairs, a code and its value. An entity begins at code 0, and a shape at its head entity."""
    lines = Spans.lines(chunk)
    codes = lines[::2].integers()
    values = lines[1::2]
    if len(values) != codes.size or codes[0] or codes.min() < 0 or not _IS_KNOWN_CODE.take(codes, mode="clip").all():
        return False
    codes = codes.astype(np.int16)  # quicker to search
    entities = np.flatnonzero(codes == 0)
    kinds = values[entities].index_in(_KINDS)
    is_head = (kinds != _VERTEX) & (kinds != _END)
    if kinds.min() < 0 or not is_head[0]:
        return False
    is_circle = kinds[is_head] == _CIRCLE

    # These masks are [pair].
    kind = np.repeat(kinds.astype(np.int8), np.diff(entities, append=codes.size))
    in_head = (kind != _VERTEX) & (kind != _END)

    def values_where(is_wanted: Bools) -> Spans:
        return values[np.flatnonzero(is_wanted)]

    flags = values_where(in_head & (codes == 70)).integers()
    named = values_where(in_head & (codes == 8))
    radii = values_where(codes == 40).floats()
    are_closed = flags.size == (~is_circle).sum() and (flags & ~128 == 1).all()
    are_round = radii.size == is_circle.sum() and (kind[codes == 40] == _CIRCLE).all()
    is_level = not any(map(float, set(values_where(codes == 30).texts())))
    if not (are_closed and are_round and is_level and len(named) == is_circle.size):
        return False

    x_pairs, y_pairs = (np.flatnonzero((codes == code) & (kind != _HEAVY)) for code in (10, 20))
    points = np.column_stack([values[x_pairs].floats(), values[y_pairs].floats()])
    counts = np.diff(np.searchsorted(x_pairs, entities[is_head]), append=x_pairs.size)
    if not counts.all() or not (np.abs(np.append(points, radii)) < 1e15).all():
        return False
    bulge_pairs = np.flatnonzero(codes == 42)
    bulges = np.zeros(len(points))
    bulges[np.searchsorted(x_pairs, bulge_pairs) - 1] = values[bulge_pairs].floats()
    if not np.isfinite(bulges).all():
        return False
    _add(sheet, Paths(points, counts, np.full(counts.size, OUTLINE)), bulges, named.texts(), is_circle, radii)
    return True


def _add(sheet: Sheet, paths: Paths, bulges: Floats, layers: list[bytes], is_circle: Bools, radii: Floats) -> None:
    """Each path goes on its layer. A circle's path is its centre."""
    bent = with_arcs(paths, bulges)
    named = np.array(layers, dtype=object)
    for layer in dict.fromkeys(layers):
        sheet.add_paths(layer.decode("ascii"), bent.take(np.flatnonzero((named == layer) & ~is_circle)))
    for index, radius in zip(np.flatnonzero(is_circle).tolist(), radii, strict=True):
        circle = arc(complex(*paths.path(index)[0]), radius, 0, 2 * np.pi, float(unitless_chord(radius)))
        sheet.add(layers[index].decode("ascii"), circle[:-1], OUTLINE)
