"""From loops to copper. An array repeats a few hundred shapes, so each is worked out once and placed often."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import NDArray

from ra_layout.artwork.boxes import batches_of, meeting_pairs
from ra_layout.artwork.filling import SEAM_MM, fill
from ra_layout.artwork.grouping import grouped
from ra_layout.artwork.joining import components, join_lines
from ra_layout.artwork.paths import Paths
from ra_layout.findings import Finding
from ra_layout.units import Floats, Ints

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_LOOPS_OF_A_CELL = 64


@dataclass(frozen=True, eq=False)
class Copper:
    """A motif is an island with the rings or patch nested in it, about the centre of its bounding box."""

    motifs: NDArray[np.object_]
    motif: Ints
    centres_mm: Floats
    """With `motif`, one entry for each place where a motif stands."""

    @cached_property
    def extents_mm(self) -> Floats:
        """[place, 2]: width and height."""
        return np.asarray(2 * shapely.bounds(self.motifs).reshape(-1, 4)[self.motif, 2:])

    @cached_property
    def boxes(self) -> NDArray[np.object_]:
        return np.asarray(
            shapely.box(*(self.centres_mm - self.extents_mm / 2).T, *(self.centres_mm + self.extents_mm / 2).T)
        )

    @cached_property
    def centre_tree(self) -> "KDTree":
        from scipy.spatial import KDTree  # slow to import, and `check` alone does without

        return KDTree(self.centres_mm)

    def placed(self, which: Ints) -> NDArray[np.object_]:
        return moved(self.motifs[self.motif[which]], self.centres_mm[which])


def moved(shapes: NDArray[np.object_], by_mm: Floats) -> NDArray[np.object_]:
    """Each shape by its own vector."""
    offsets = np.repeat(by_mm, shapely.get_num_coordinates(shapes), axis=0)
    return np.asarray(shapely.transform(shapes, lambda xy: xy + offsets))


def members(labels: Ints, count: int) -> list[Ints]:
    """For each label, the entries that carry it."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels, minlength=count))[:-1])[:count]


def build_copper(paths: Paths) -> tuple[Copper, list[Finding]]:
    """The copper, and what is wrong with how it is drawn."""
    paths, open_ends, doubled = join_lines(paths)
    faults = {"crossing": [np.empty((0, 2))], "duplicate": [doubled], "overlap": [np.empty((0, 2))]}
    examples, example, origins = _distinct_clusters(paths)
    motifs: dict[bytes, tuple[int, shapely.Geometry]] = {}
    numbers, places = [np.empty(0, np.intp)], [np.empty((0, 2))]
    for batch in batches_of(np.bincount(example, examples.counts).astype(np.intp)):
        loops = np.arange(*np.searchsorted(example, [batch.start, batch.stop]))
        areas, found = fill(examples.take(loops), example[loops] - batch.start)
        own_origins = origins[batch]
        for kind, some in found.items():
            order = np.argsort(some.cluster, kind="stable")
            faults[kind] += (own_origins[some.cluster[i]] + some.places_mm[i] for i in order)
        shapes, cluster = nests(areas)
        centres = shapely.bounds(shapes).reshape(-1, 2, 2).mean(axis=1)
        shapes = moved(shapes, -centres)
        # The islands of a pour are one cluster, and many are alike.
        for shape, key, source, centre in zip(shapes, _prints(shapes), cluster, centres, strict=True):
            number, _ = motifs.setdefault(key, (len(motifs), shape))
            numbers.append(np.full(len(own_origins[source]), number))
            places.append(own_origins[source] + centre)
    distinct = np.array([shape for _, shape in motifs.values()], dtype=object)
    copper = Copper(distinct, np.concatenate(numbers), np.vstack(places))
    return copper, [
        *grouped("open-outline", "An outline is not closed", open_ends),
        *grouped("self-crossing", "An outline crosses itself", np.vstack(faults["crossing"])),
        *grouped("duplicate", "Copper is drawn twice (a duplicate)", np.vstack(faults["duplicate"])),
        *grouped("overlap", "Two outlines cross, so their copper overlaps", np.vstack(faults["overlap"])),
    ]


def _prints(shapes: NDArray[np.object_]) -> list[bytes]:
    """The same for shapes that agree to a nanometre."""
    return [sha256(text).digest() for text in shapely.to_wkb(shapely.transform(shapes, lambda xy: xy.round(6) + 0.0))]


def _distinct_clusters(paths: Paths) -> tuple[Paths, Ints, list[Floats]]:
    """Loops whose boxes touch form a cluster.

    Gives the loops of the distinct ones, each about its first point; the cluster of each loop; and for each cluster
    the places where that point stands.
    """
    if not len(paths):
        return paths, np.empty(0, np.intp), []
    label = _cluster_labels(paths, meeting_pairs(paths.bounds, SEAM_MM))
    order = np.argsort(label, kind="stable")
    firsts = np.searchsorted(label[order], np.arange(label.max() + 1))
    origins = paths.points[paths.starts[order[firsts]]]

    # A 64-bit hash of every point's place in its loop, and of every loop's in its cluster.
    rank = np.empty(len(paths), np.uint64)
    rank[order] = np.arange(len(paths)) - firsts[label[order]]
    prints = np.zeros(firsts.size, np.uint64)
    for batch in batches_of(paths.counts):
        which = np.arange(batch.start, batch.stop)
        some = paths.take(which)
        steps = np.rint((some.points - np.repeat(origins[label[which]], some.counts, axis=0)) / SEAM_MM + 0.123)
        x, y = steps.astype(np.int64).view(np.uint64).T
        place = (np.arange(x.size) - np.repeat(some.starts, some.counts)).astype(np.uint64)
        loops = np.add.reduceat(_mix(_mix(_mix(place) + x) + y), some.starts)
        np.add.at(prints, label[which], _mix(_mix(loops + rank[which]) + some.modes.astype(np.uint64)))
    _, examples, kind = np.unique(prints, return_index=True, return_inverse=True)
    chosen = np.flatnonzero(examples[kind[label]] == label)
    chosen = chosen[np.argsort(kind[label[chosen]], kind="stable")]
    some = paths.take(chosen)
    about_origins = Paths(some.points - np.repeat(origins[label[chosen]], some.counts, axis=0), some.counts, some.modes)
    return about_origins, kind[label[chosen]], [origins[alike] for alike in members(kind, examples.size)]


def _cluster_labels(paths: Paths, links: Ints) -> Ints:
    """From the pairs [2, pair] of loops whose boxes touch.

    The boxes of turned cells, and of those on a triangular lattice, may chain a whole board together. So in a large
    cluster, two loops are parted again if a slanting line passes between them.
    """
    label = components(len(paths), *links)
    is_doubtful = np.bincount(label)[label[links[0]]] > _LOOPS_OF_A_CELL
    if not is_doubtful.any():
        return label
    involved, pairs = np.unique(links[:, is_doubtful], return_inverse=True)
    one, other = pairs.reshape(2, -1)
    loops = paths.take(involved)
    is_parted = np.zeros(one.size, bool)
    for angle_rad in np.radians([15, 30, 45, 60, 75, 105, 120, 135, 150, 165]):
        along_mm = loops.points @ [np.cos(angle_rad), np.sin(angle_rad)]
        low_mm = np.minimum.reduceat(along_mm, loops.starts)
        high_mm = np.maximum.reduceat(along_mm, loops.starts)
        is_parted |= np.maximum(low_mm[one] - high_mm[other], low_mm[other] - high_mm[one]) > 2 * SEAM_MM
    return components(len(paths), *np.delete(links, np.flatnonzero(is_doubtful)[is_parted], axis=1))


def _mix(value: NDArray[np.uint64]) -> NDArray[np.uint64]:
    value = (value + np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xBF58476D1CE4E5B9)
    return (value ^ (value >> np.uint64(29))) * np.uint64(0x94D049BB133111EB) ^ (value >> np.uint64(32))


def nests(areas: NDArray[np.object_]) -> tuple[NDArray[np.object_], Ints]:
    """The motifs of these areas, and the area that each came from."""
    islands, source = shapely.get_parts(shapely.orient_polygons(areas), return_index=True)
    islands, source = islands[~shapely.is_empty(islands)], source[~shapely.is_empty(islands)]
    if not islands.size:
        return islands, source
    # Each area is moved aside, so that one tree serves them all.
    aside = np.outer(source * 4 * np.abs(shapely.bounds(islands)).max(), [1, 0])
    filled = shapely.polygons(moved(shapely.get_exterior_ring(islands), aside))
    inland = shapely.points(shapely.get_coordinates(shapely.point_on_surface(islands)) + aside)
    around, within = shapely.STRtree(inland).query(filled, "contains")
    around, within = around[around != within], within[around != within]
    parent, order = np.arange(islands.size), np.argsort(-shapely.area(filled)[around])
    parent[within[order]] = around[order]
    # A ring holds one thing in its one hole. What a pour or a frame encloses stands alone.
    children = np.bincount(parent[parent != np.arange(islands.size)], minlength=islands.size)
    is_ring = (children == 1) & (shapely.get_num_interior_rings(islands) == 1)
    outermost = np.where(is_ring[parent], parent, np.arange(islands.size))
    while (outermost != outermost[outermost]).any():
        outermost = outermost[outermost]
    firsts, nest = np.unique(outermost, return_inverse=True)
    order = np.argsort(nest, kind="stable")
    return shapely.multipolygons(islands[order], indices=nest[order]), source[firsts]
