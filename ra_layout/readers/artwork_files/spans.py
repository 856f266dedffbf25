"""Many short pieces of one text, read as numbers or names a whole array at a time.

A large board has millions of numbers, and Python would make an object of each. Here eight letters at once are taken
as one 64-bit integer, whose lowest byte is the first letter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ra_layout.units import Bools, Floats, Ints

_MARGIN = 16
"""Blanks before and after the text, so that no look at it runs past an end."""
_MOST_DIGITS = 15
"""A float holds so many exactly."""
_EVERY_BYTE = 0x0101010101010101
_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], np.uint64)
"""The masks that keep the last 0 to 8 letters."""


@dataclass(frozen=True, eq=False)
class Spans:
    """Each piece is `text[start:end]`."""

    text: bytes
    starts: Ints
    ends: Ints

    @classmethod
    def lines(cls, text: bytes) -> Self:
        """Those that end in LF or CR LF. A CR anywhere else is a ValueError, as some programs would break there."""
        text = _with_margins(text)
        letters = np.frombuffer(text, np.uint8)
        breaks = np.flatnonzero(letters == ord("\n"))
        has_return = letters.take(breaks - 1) == ord("\r")
        if np.count_nonzero(has_return) != np.count_nonzero(letters == ord("\r")):
            raise ValueError("a line ends in CR alone")
        return cls(text, np.append(_MARGIN, breaks[:-1] + 1), breaks - has_return)

    @classmethod
    def words(cls, text: bytes) -> Self:
        """As in Gerber: what follows each capital, as far as the next capital or star. The text must end in a star."""
        text = _with_margins(text)
        letters = np.frombuffer(text, np.uint8)
        marks = np.flatnonzero((letters >= ord("A")) | (letters == ord("*")))
        return cls(text, marks[:-1] + 1, marks[1:])

    def __len__(self) -> int:
        return self.starts.size

    def __getitem__(self, which: Ints | slice) -> "Spans":
        return Spans(self.text, self.starts[which], self.ends[which])

    @property
    def letters_before(self) -> NDArray[np.uint8]:
        return self._letters(self.starts - 1)

    def texts(self) -> list[bytes]:
        return [self.text[start:end] for start, end in zip(self.starts.tolist(), self.ends.tolist(), strict=True)]

    def index_in(self, names: Sequence[bytes]) -> Ints:
        """Which of these each piece is, or -1. A name may have 16 letters."""
        lengths = self.ends - self.starts
        last = self._eight_before(self.ends) & _LAST_BYTES.take(lengths, mode="clip")
        first = self._eight_before(self.ends - 8) & _LAST_BYTES.take(lengths - 8, mode="clip")
        index = np.full(len(self), -1)
        for number, name in enumerate(names):
            own_first, own_last = np.frombuffer(name.rjust(16, b"\0"), "<u8")
            np.putmask(index, (lengths == len(name)) & (first == own_first) & (last == own_last), number)
        return index

    def integers(self) -> Ints:
        """What `int` makes of each."""
        starts = self.starts
        leading = self._letters(starts)
        for _ in range(2):  # DXF pads its codes to three letters
            if (is_blank := leading == ord(" ")).any():
                starts = starts + is_blank
                leading = self._letters(starts)
        is_negative = leading == ord("-")
        numbers, is_plain = self._digits(starts + is_negative, self.ends)
        np.negative(numbers, out=numbers, where=is_negative)
        others = np.flatnonzero(~is_plain)
        numbers[others] = [int(text) for text in self[others].texts()]
        return numbers

    def floats(self) -> Floats:
        """What `float` makes of each, to the last bit. It is quick for those with as many decimals as the first."""
        first = b"".join(self[:1].texts())
        decimals = min(len(first.partition(b".")[2]), _MOST_DIGITS)
        points = self.ends - (decimals + 1)
        is_negative = self._letters(self.starts) == ord("-")
        units, has_units = self._digits(self.starts + is_negative, points)
        fractions, has_fraction = self._digits(points + 1, self.ends)
        is_plain = has_units & has_fraction & (self._letters(points) == ord("."))
        is_plain &= units < 10 ** (_MOST_DIGITS - decimals)
        # Both sides of the division are exact, so it rounds as `float` does.
        numbers = (units * 10**decimals + fractions) / 10.0**decimals
        np.negative(numbers, out=numbers, where=is_negative)
        others = np.flatnonzero(~is_plain)
        numbers[others] = [float(text) for text in self[others].texts()]
        return np.asarray(numbers)

    def _digits(self, starts: Ints, ends: Ints) -> tuple[Ints, Bools]:
        """The number between these places, and whether it is one: 1 to 15 digits and nothing else."""
        counts = ends - starts
        numbers, is_plain = _eight_digits(self._eight_before(ends), counts)
        if counts.max(initial=0) > 8:
            higher, is_plain_too = _eight_digits(self._eight_before(ends - 8), counts - 8)
            numbers += higher * 10**8
            is_plain &= is_plain_too & (counts <= _MOST_DIGITS)
        return numbers, is_plain & (counts > 0)

    def _letters(self, places: Ints) -> NDArray[np.uint8]:
        return np.frombuffer(self.text, np.uint8).take(places)

    def _eight_before(self, ends: Ints) -> NDArray[np.uint64]:
        from_each_letter: NDArray[np.uint64] = np.ndarray(len(self.text) - 7, "<u8", self.text, strides=(1,))
        return from_each_letter[ends - 8]


def _with_margins(text: bytes) -> bytes:
    return text.center(len(text) + 2 * _MARGIN)


def _eight_digits(letters: NDArray[np.uint64], counts: Ints) -> tuple[Ints, Bools]:
    """The number in the last `counts` of each eight letters, and whether those are all digits. `letters` is spent."""
    digits = letters
    digits ^= np.uint64(ord("0") * _EVERY_BYTE)
    digits &= _LAST_BYTES.take(counts, mode="clip")
    # A byte is over 9 if it has its top bit, or gains it when 118 is added.
    is_plain = ((digits + np.uint64(118 * _EVERY_BYTE)) | digits) & np.uint64(128 * _EVERY_BYTE) == 0
    # Neighbours are joined three times over: to numbers of two digits, of four, and of eight.
    for bits, scale, kept in ((8, 10, 0x00FF00FF00FF00FF), (16, 100, 0x0000FFFF0000FFFF), (32, 10_000, 0xFFFFFFFF)):
        digits *= np.uint64((scale << bits) + 1)
        digits >>= np.uint64(bits)
        digits &= np.uint64(kept)
    return digits.view(np.int64), is_plain
