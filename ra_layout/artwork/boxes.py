"""Which of many boxes meet, found without making a shape of each."""

from collections.abc import Iterator

import numpy as np

from ra_layout.units import Floats, Ints

_BATCH = 50_000


def batches_of(sizes: Ints) -> Iterator[slice]:
    """Runs of things of these sizes: enough for whole arrays to pay, and few enough to spare the memory."""
    batch = np.cumsum(sizes) // _BATCH
    limits = np.flatnonzero(np.diff(batch, prepend=-1, append=-1)).tolist()
    return map(slice, limits[:-1], limits[1:])


def ranges(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """So many numbers from each first, end to end. Gives which range each is from, and the numbers."""
    source = np.repeat(np.arange(counts.size), counts)
    return source, np.arange(source.size) + (firsts - np.cumsum(counts) + counts)[source]


def meeting_pairs(bounds: Floats, margin: float = 0.0, group: Ints | int = 0) -> Ints:
    """[lesser or greater, pair]: the boxes of one group that touch or overlap once each has grown by the margin.

    `bounds` is [box, 4]: least x and y, then greatest. The plane is cut into level strips, and within a strip each
    box is tried against those that begin between its own left and right.
    """
    pairs = [np.empty((2, 0), np.intp)]
    if not len(bounds):
        return pairs[0]
    left, bottom = bounds[:, 0] - margin, bounds[:, 1] - margin
    right, top = bounds[:, 2] + margin, bounds[:, 3] + margin
    # However unlike the boxes are, they then lie in fewer than three strips on average.
    height = max(2 * (top - bottom).mean(), (top.max() - bottom.min()) / len(bounds)) or 1.0
    lowest, highest = (
        ((side - bottom.min()) / height).astype(np.intp) + group * (len(bounds) + 1) for side in (bottom, top)
    )

    # These are [entry], for a box in a strip. The strips are laid end to end along one line.
    box, strip = ranges(lowest, highest - lowest + 1)
    shift = strip * (2 * (right.max() - left.min()) + 1)
    order = np.argsort(shift + left[box], kind="stable")
    box, strip, shift = box[order], strip[order], shift[order]
    following = np.arange(1, box.size + 1)
    counts = np.searchsorted(shift + left[box], shift + right[box], "right") - following

    for batch in batches_of(counts):
        entry, later = ranges(following[batch], counts[batch])
        one, other = box[batch][entry], box[later]
        meet = (bottom[one] <= top[other]) & (bottom[other] <= top[one])
        meet &= (left[one] <= right[other]) & (left[other] <= right[one])  # free of the shift's rounding
        # A pair counts in the first strip that it shares.
        meet &= (strip[batch][entry] == strip[later]) & (strip[later] == np.maximum(lowest[one], lowest[other]))
        pairs.append(np.stack([np.minimum(one, other)[meet], np.maximum(one, other)[meet]]))
    return np.hstack(pairs)
