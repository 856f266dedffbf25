"""Gerber (RS-274X and X2). A command that would change the image and is not known here is refused."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from ra_layout.artwork.boxes import ranges
from ra_layout.artwork.grouping import grouped
from ra_layout.artwork.package import Image
from ra_layout.artwork.paths import CLEAR, DARK, HOLE, LINE, Paths
from ra_layout.errors import InputError
from ra_layout.readers.artwork_files.apertures import aperture
from ra_layout.readers.artwork_files.shapes import (
    CHORD_MM,
    Block,
    Placement,
    Sheet,
    arc,
    chord_count,
    flatten,
    refuse_vast,
)
from ra_layout.readers.artwork_files.spans import Spans
from ra_layout.units import Complexes, Floats, Ints

# A run of plain one-contour regions is taken whole; anything else, a command at a time.
_XY = r"X-?+[0-9]++Y-?+[0-9]++"
_PLAIN = (
    rf"G36\*\s*+{_XY}D02\*(?:\s*+(?:G0[123]\*\s*+)?+{_XY}(?:I-?+[0-9]++J-?+[0-9]++)?+D01\*)++\s*+(?:G01\*\s*+)?+G37\*"
)
_COMMAND = re.compile(rf"\s*+(?:(?P<plain>(?:{_PLAIN}\s*+){{1,2000}}+)|%(?P<extended>[^%]*)%|(?P<word>[^*%]*)\*)")
_WORD = re.compile(
    r"(?:N\d+)?(?:G0*(\d+))?(?:X([-+]?\d+))?(?:Y([-+]?\d+))?(?:I([-+]?\d+))?(?:J([-+]?\d+))?(?:D0*(\d+))?"
)
_OPERATION = re.compile(r"D0?[13]\*|[XY][-+]?\d+\*")
_NEGATIVE = re.compile(r"IPNEG|TF\.FilePolarity,\s*Negative", re.IGNORECASE)
_HARMLESS = re.compile(
    r"(?:T[FAOD]|IN|LN|G04).*|IPPOS|LMN|LR0*\.?0*|LS1(?:\.0*)?|ASAXBY|IR0|MI(?:A0)?(?:B0)?|OF(?:[AB]-?0*\.?0*)*|SF(?:[AB]1(?:\.0*)?)*|ICAS",
    re.DOTALL,
)


def is_gerber(data: bytes) -> bool:
    """A zip that stores a Gerber file unpacked is none itself."""
    return not data.startswith(b"PK") and re.search(rb"%\s*FS[LTD]?[AI]", data[:200_000]) is not None


def parse_gerber(data: bytes, name: str, centre_lines: bool = False) -> Image:
    """With `centre_lines`, as for a profile, draws have no width."""
    text, plotter = data.decode("latin-1").removeprefix("\xef\xbb\xbf"), _Plotter(name, centre_lines)
    for kind, command, end in _commands(text):
        try:
            if kind == "word" and command in ("M02", "M2", "M00"):
                if _OPERATION.search(text, end):
                    raise InputError(
                        f"{name}: draws more after its end mark, {command}. Some programs would plot that and others "
                        "not. Export one layer to each file."
                    )
                return plotter.finish()
            getattr(plotter, kind)(command)
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, ArithmeticError, shapely.errors.ShapelyError):
            raise InputError(
                f"{name}: the Gerber command '{command[:40]}' is damaged, out of place or not supported. "
                "Export plain RS-274X, without block apertures or image transforms."
            ) from None
    raise InputError(f"{name}: the Gerber file is cut short: it does not end with M02. Export or copy it again.")


def _commands(text: str) -> Iterator[tuple[str, str, int]]:
    """The kind of each, its text, and where it ends."""
    at = 0
    while (found := _COMMAND.match(text, at)) and (kind := found.lastgroup):
        at = found.end()
        yield kind, found[kind] if kind == "plain" else found[kind].replace("\n", "").replace("\r", "").strip(), at


def _with_whole_arcs(paths: Paths, ends: Ints, offsets: Complexes, ways: Ints, name: str) -> Paths:
    """With the chords of the arcs that lead to the points `ends`, as `_Plotter._stroke` draws one after G75.

    Each has its centre at this offset from its start, and runs anticlockwise if its way is 1.
    """
    corners = paths.points[:, 0] + 1j * paths.points[:, 1]
    centres = corners[ends - 1] + offsets
    starts_rad = np.angle(corners[ends - 1] - centres)
    turns_rad = ways * (np.angle(corners[ends] - centres) - starts_rad) % (2 * np.pi)
    sweeps_rad: Floats = np.asarray(ways * np.where(turns_rad == 0, 2 * np.pi, turns_rad), float)
    chords = np.ones(corners.size, np.intp)
    chords[ends] = chord_count(np.abs(offsets), sweeps_rad, CHORD_MM)
    refuse_vast(int(chords.sum()), name)

    # Every corner stays, and the points within an arc go before its end.
    points = np.repeat(corners, chords)
    arcs, step = ranges(np.ones_like(ends), chords[ends] - 1)
    angles_rad = starts_rad[arcs] + step * (sweeps_rad / chords[ends])[arcs]
    before = np.cumsum(chords)[ends - 1] - 1
    points[before[arcs] + step] = centres[arcs] + np.abs(offsets)[arcs] * np.exp(1j * angles_rad)
    return Paths(np.column_stack([points.real, points.imag]), np.add.reduceat(chords, paths.starts), paths.modes)


class _Plotter:
    """The graphics state. Positions are complex, in mm."""

    def __init__(self, name: str, centre_lines: bool) -> None:
        self.name, self.centre_lines = name, centre_lines
        self.image = self.sheet = Sheet(name)
        self.repeat: Placement | None = None
        self.macros: dict[str, list[str]] = {}
        self.apertures: dict[int, shapely.Geometry] = {}
        self.flashes: dict[tuple[int, float], list[tuple[int, Floats]]] = {}
        self.unit_mm, self.digits, self.trailing = 0.0, (0, 0), False
        self.at, self.tool, self.operation = 0j, 0, 2
        self.mode, self.turn, self.whole_arcs = DARK, 1, True
        self.contour: list[Floats] | None = None
        self.unclosed = [np.empty((0, 2))]
        self.is_negative = False

    def finish(self) -> Image:
        self._close()  # a last region that lacks its G37
        self._repeat("SR")
        what = "A Gerber region does not end where it began, and was closed with a straight edge"
        unclosed = grouped("unclosed-region", what, np.vstack(self.unclosed))
        warnings = tuple(replace(finding, severity="warning") for finding in unclosed)
        paths = self.image.layers().get("", Paths())
        return Image(paths, "mm" if self.unit_mm == 1 else "in", self.is_negative, warnings)

    def extended(self, text: str) -> None:
        commands = [command.strip() for command in text.split("*") if command.strip()]
        if text.startswith("AM"):
            self.macros[commands[0][2:]] = commands[1:]
            return
        for command in commands:
            if form := re.fullmatch(r"FS([LTD]?)A(?:[NGDM]\d)*X(\d)(\d)Y\2\3(?:[NGDM]\d)*", command):
                self.digits, self.trailing = (int(form[2]), int(form[3])), form[1] == "T"
            elif command in ("MOMM", "MOIN"):
                self.unit_mm = 1.0 if command == "MOMM" else 25.4
            elif command in ("LPD", "LPC"):
                self.mode = DARK if command == "LPD" else CLEAR
            elif defined := re.fullmatch(r"ADD(\d+)([^,]+)(?:,(.*))?", command):
                values = [float(value) for value in defined[3].split("X")] if defined[3] else []
                if not (np.abs(values) < 1e9).all():
                    raise ValueError(command)
                self.apertures[int(defined[1])] = aperture(defined[2], values, self.macros)
                self.flashes.clear()
            elif command.startswith("SR"):
                self._repeat(command)
            elif _NEGATIVE.fullmatch(command.removeprefix("G04 #@! ")):
                self.is_negative = True
            elif not _HARMLESS.fullmatch(command):
                raise ValueError(command)

    def plain(self, text: str) -> None:
        has_arcs = "I" in text
        if self.trailing or self.contour is not None or (has_arcs and not self.whole_arcs):
            for word in text.split("*"):
                self.word(word.strip())
            return
        words = Spans.words(text.encode("latin-1"))
        letters = words.letters_before
        # These are [point]. The pattern has seen to it that Y follows X, and that a region's G36 comes before it.
        x_words = np.flatnonzero(letters == ord("X"))
        steps = np.column_stack([words[x_words].integers(), words[x_words + 1].integers()])
        points = np.asarray(steps * self._step_mm)
        g_words = np.flatnonzero(letters == ord("G"))
        g_codes = words[g_words].integers()
        counts = np.diff(np.searchsorted(x_words, g_words[g_codes == 36]), append=x_words.size)
        paths = Paths(points, counts, np.full(counts.size, self.mode))
        turns = np.append(self.turn, g_codes[g_codes <= 3])
        if has_arcs:
            i_words = np.flatnonzero(letters == ord("I"))
            offsets = (words[i_words].integers() + 1j * words[i_words + 1].integers()) * self._step_mm
            turn = turns[np.searchsorted(g_words[g_codes <= 3], i_words)]
            is_bent = (turn != 1) & (offsets != 0)
            ends = np.searchsorted(x_words, i_words[is_bent]) - 1
            paths = _with_whole_arcs(paths, ends, offsets[is_bent], np.where(turn[is_bent] == 3, 1, -1), self.name)
        self._add_regions(paths)
        self.at = complex(*points[-1])
        self.operation = 1
        self.turn = int(turns[-1])

    def _add_regions(self, drawn: Paths) -> None:
        """Each should end where it began."""
        lasts = drawn.starts + drawn.counts - 1
        is_closed = (drawn.points[drawn.starts] == drawn.points[lasts]).all(axis=1)
        kept = np.delete(np.arange(len(drawn.points)), lasts[is_closed])
        self.sheet.add_paths("", Paths(drawn.points.take(kept, axis=0), drawn.counts - is_closed, drawn.modes))
        self.unclosed.append(drawn.points[lasts[~is_closed]])

    def word(self, text: str) -> None:
        if not text or re.match(r"G0*4(?!\d)|M0*1$", text):
            self.is_negative |= "#@!" in text and bool(_NEGATIVE.search(text))  # an attribute within a comment
            return
        if not (found := _WORD.fullmatch(text.replace(" ", ""))):
            raise ValueError(text)
        g, x, y, i, j, d = found.groups()
        if g:
            self._set(int(g))
        if d and int(d) >= 10:
            self.tool = int(d)
        elif d or x or y or i or j:
            self.operation = int(d) if d else self.operation
            start, self.at = self.at, complex(self._length(x, self.at.real), self._length(y, self.at.imag))
            self._operate(start, complex(self._length(i, 0), self._length(j, 0)))

    @property
    def _step_mm(self) -> float:
        if not (self.unit_mm and self.digits[1]):
            raise InputError(f"{self.name}: draws before it states its unit and number format. Export it as RS-274X.")
        return self.unit_mm / 10.0 ** self.digits[1]

    def _length(self, digits: str | None, otherwise: float) -> float:
        if digits is None:
            return otherwise
        missing = sum(self.digits) - len(digits.lstrip("+-")) if self.trailing else 0
        return int(digits) * 10.0**missing * self._step_mm

    def _set(self, code: int) -> None:
        if code in (1, 2, 3):
            self.turn = code
        elif code in (36, 37):
            self._close()
            self.contour = [] if code == 36 else None
        elif code in (74, 75):
            self.whole_arcs = code == 75
        elif code in (70, 71):
            self.unit_mm = 25.4 if code == 70 else 1.0
        elif code not in (54, 55, 90):
            raise ValueError(code)

    def _operate(self, start: complex, offset: complex) -> None:
        if self.operation == 2:
            self._close()
        elif self.operation == 3:
            for index, loop in self._flash():
                self.sheet.add("", loop + np.array([self.at.real, self.at.imag]), HOLE if index else self.mode)
        elif self.contour is not None:
            self.contour.append(self._stroke(start, offset)[bool(self.contour) :])
        elif self.centre_lines or self._tool().is_empty:
            self.sheet.add("", self._stroke(start, offset), LINE)
        else:
            line, tool = self._stroke(start, offset), shapely.get_coordinates(self._tool())
            if self.turn == 1:
                area = shapely.MultiPoint((line[:, None] + tool).reshape(-1, 2)).convex_hull
            else:
                area = shapely.LineString(line).buffer(np.hypot(*tool.T).max(), 64)
            self.sheet.add_area("", area, self.mode)

    def _tool(self) -> shapely.Geometry:
        return shapely.transform(self.apertures[self.tool], lambda xy: xy * self.unit_mm)

    def _flash(self) -> list[tuple[int, Floats]]:
        """The tool's loops, each with its number within its polygon."""
        if (key := (self.tool, self.unit_mm)) not in self.flashes:
            polygons = shapely.get_parts(shapely.get_parts(self._tool()))
            loops = [(i, shapely.get_coordinates(r)[:-1]) for p in polygons for i, r in enumerate(shapely.get_rings(p))]
            self.flashes[key] = loops
        return self.flashes[key]

    def _stroke(self, start: complex, offset: complex) -> Floats:
        ends = np.array([[start.real, start.imag], [self.at.real, self.at.imag]])
        if self.turn == 1 or not offset:
            return ends
        way = 1 if self.turn == 3 else -1

        def sweep(centre: complex) -> float:
            angle = float(way * (np.angle(self.at - centre) - np.angle(start - centre)) % (2 * np.pi))
            return angle or 2 * np.pi * self.whole_arcs

        # A single-quadrant arc gives its centre without signs.
        signs = [offset] if self.whole_arcs else [offset, -offset, offset.conjugate(), -offset.conjugate()]
        centre = min((start + o for o in signs), key=lambda c: (sweep(c) > 1.6, abs(abs(self.at - c) - abs(offset))))
        points = arc(centre, abs(offset), float(np.angle(start - centre)), way * sweep(centre), CHORD_MM)
        points[[0, -1]] = ends
        return points

    def _close(self) -> None:
        if self.contour:
            points = np.vstack(self.contour)
            closed = np.allclose(points[0], points[-1], rtol=0, atol=1e-6)
            self.sheet.add("", points[:-1] if closed else points, self.mode)
            if not closed:
                self.unclosed.append(points[-1:])
            self.contour = []

    def _repeat(self, command: str) -> None:
        """End the open step-and-repeat block, and perhaps begin another."""
        if self.repeat:
            blocks = {"": Block({}, [self.repeat]), "block": Block(self.sheet.layers())}
            self.image.add_paths("", flatten(blocks, "", self.name).get("", Paths()))
        self.sheet, self.repeat = self.image, None
        given = dict(re.findall(r"([XYIJ])(-?[\d.]{1,20})", command))
        columns, rows = int(given.get("X", 1)), int(given.get("Y", 1))
        if min(columns, rows) < 1:
            raise ValueError(command)
        if columns * rows > 1:
            across, up = (float(given.get(key, 0)) * self.unit_mm for key in "IJ")
            self.sheet = Sheet(self.name)
            self.repeat = Placement("block", (1, 0, 0, 1), (0, 0), columns, rows, (across, 0), (0, up))
