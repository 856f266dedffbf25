"""Text that repeats with other numbers in it, made a whole array at a time.

Python takes seconds to format the millions of corners of a large board. Here all text is held as *words* of four
letters, padded with zero bytes, so that numbers of any length fit one array. The padding is taken out at the end.
"""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ra_layout.units import Ints

Words: TypeAlias = NDArray[np.uint32]
_LETTERS = 4
_GROUP = 10**_LETTERS


def filled(form: str, **fields: Words) -> bytes:
    """The form once for each row. A field is [row, .., word], and goes in turn to the places that say `{its name}`."""
    rows = len(next(iter(fields.values())))
    blank, places = _laid_out(form, tuple((name, words.shape[-1]) for name, words in fields.items()))
    text = np.tile(blank, (rows, 1))
    for name, words in fields.items():
        text[:, places[name]] = words.reshape(rows, -1)
    return text.tobytes().translate(None, b"\0")


def as_words(texts: Sequence[str]) -> Words:
    """[text, word]."""
    count = max(map(len, texts), default=0) // _LETTERS + 1
    return np.array(texts, f"S{count * _LETTERS}").view(np.uint32).reshape(-1, count)


def whole_numbers(numbers: Ints) -> Words:
    """[.., word], as "%d" writes them."""
    return np.stack([_signs(numbers), *_digits(np.abs(numbers))], axis=-1)


def millionths(numbers: Ints) -> Words:
    """[.., word], as "%.6f" writes a millionth of each."""
    sizes = np.abs(numbers)
    thousandths = sizes // 1000
    units = thousandths // 1000
    first_places = _table(".%03d", 1000).take(thousandths - 1000 * units)
    last_places = _table("%03d", 1000).take(sizes - 1000 * thousandths)
    return np.stack([_signs(numbers), *_digits(units), first_places, last_places], axis=-1)


def _signs(numbers: Ints) -> Words:
    return np.asarray((numbers < 0) * as_words(["-"])[0, 0])


def _digits(sizes: Ints) -> list[Words]:
    """A word for each group of four digits, the highest first. A number's own highest has no zeros before it."""
    if sizes.max(initial=0) < _GROUP:
        return [_table("%d", _GROUP).take(sizes)]
    higher = sizes // _GROUP
    last = sizes - _GROUP * higher
    has_more = higher > 0
    last_words = np.where(has_more, _table("%04d", _GROUP).take(last), _table("%d", _GROUP).take(last))
    return [*(words * has_more for words in _digits(higher)), last_words]


@cache
def _table(form: str, count: int) -> Words:
    """The one word of each number from 0."""
    return np.array([form % number for number in range(count)], f"S{_LETTERS}").view(np.uint32)


@lru_cache(maxsize=16)
def _laid_out(form: str, widths: tuple[tuple[str, int], ...]) -> tuple[Words, dict[str, Ints]]:
    """The form's words with a gap of so many for each field, and which words are each field's."""
    width_of = dict(widths)
    places: dict[str, list[int]] = {name: [] for name in width_of}
    blank = bytearray()
    for text, name in re.findall(r"([^{]*)(?:\{(\w+)\})?", form):
        blank += text.encode("ascii") + bytes(-len(text) % _LETTERS)
        if name:
            first = len(blank) // _LETTERS
            places[name] += range(first, first + width_of[name])
            blank += bytes(_LETTERS * width_of[name])
    return np.frombuffer(blank, np.uint32), {name: np.array(words, np.intp) for name, words in places.items()}
