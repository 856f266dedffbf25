"""Columns of values as lines of text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class TextColumn:
    values: np.ndarray
    form: str
    """For the % operator."""


def text_rows(columns: Sequence[TextColumn], ending: str = "\n") -> Iterator[str]:
    """Many comma-separated lines at a time. NaN is left blank.

    A column repeats its values, so each is spelt only once. The cells are then laid side by side as bytes, each padded
    with zeros to its column's width, and the padding is dropped.
    """
    separators = [","] * (len(columns) - 1) + [ending]
    spelt = [_spelt(column, separator) for column, separator in zip(columns, separators, strict=True)]
    for start in range(0, len(columns[0].values), _ROWS_AT_ONCE):
        cells = [words[index[start : start + _ROWS_AT_ONCE], None].view(np.uint8) for words, index in spelt]
        yield np.hstack(cells).tobytes().translate(None, b"\0").decode()


def _spelt(column: TextColumn, separator: str) -> tuple[np.ndarray, np.ndarray]:
    """The bytes of each distinct value with the separator after it, and which of them each row has."""
    distinct, index = np.unique(column.values, return_inverse=True)
    text = (f"{column.form}\0" * distinct.size) % tuple(distinct.tolist())
    words = text.replace("nan", "").replace("\0", f"{separator}\0").encode().split(b"\0")
    return np.array(words), index
