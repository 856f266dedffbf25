"""The artwork's text and geometry a whole array at a time, against Python and shapely doing one thing at a time."""

import numpy as np
import pytest
import shapely

from ra_layout.artwork.boxes import meeting_pairs
from ra_layout.artwork.edges import FACING, RingEdges
from ra_layout.artwork.filling import fill
from ra_layout.artwork.paths import CLEAR, DARK, HOLE, OUTLINE, Paths
from ra_layout.readers.artwork_files.gerber import parse_gerber
from ra_layout.readers.artwork_files.spans import Spans
from ra_layout.writers.drawings.forms import as_words, filled, millionths, whole_numbers


def numbers_of_every_length(seed):
    rng = np.random.default_rng(seed)
    tens = 10 ** np.arange(15)
    sizes = np.concatenate([tens, tens - 1, tens + 1, rng.integers(10 * np.repeat(tens, 21))])
    return rng.permutation(np.concatenate([sizes, -sizes]))


def lines_of(texts, end="\r\n"):
    return Spans.lines("".join(text + end for text in texts).encode())


def test_a_form_is_filled_as_python_fills_it():
    rows = numbers_of_every_length(0).reshape(-1, 3)
    names = [f"n{'x' * (row % 9)}" for row in range(len(rows))]
    text = filled(
        "X{mm} {name}D{count}*\n{mm}", mm=millionths(rows[:, :2]), count=whole_numbers(rows[:, 2]), name=as_words(names)
    )
    meant = (f"X{x / 1e6:.6f} {name}D{d}*\n{y / 1e6:.6f}" for (x, y, d), name in zip(rows.tolist(), names, strict=True))
    assert text.decode() == "".join(meant)


@pytest.mark.parametrize("decimals", [0, 1, 6, 8, 9, 12, 15, 17])
def test_numbers_are_read_to_the_last_bit(decimals):
    texts = [f"{number / 1e9:.{decimals}f}" for number in numbers_of_every_length(decimals).tolist()]
    texts += ["1e-3", "+2.500000", " 7.250000", "-.500000", "3.", "12", "-0.000000", "1.00e+00", "9007199254.740993"]
    assert lines_of(texts).floats().tobytes() == np.array([float(text) for text in texts]).tobytes()


def test_whole_numbers_and_names_are_read_however_they_are_padded():
    texts = [*map(str, numbers_of_every_length(1)), "  0", " 10", "     8", "70 ", "+5", "007", " -3", str(2**62 + 1)]
    assert lines_of(texts, "\n").integers().tolist() == [int(text) for text in texts]
    names = ["LWPOLYLINE", "POLYLINE", "XWPOLYLINE", "", "VERTEX", "\0VERTEX", "VERTEX ", "A_VERY_LONG_LWPOLYLINE"]
    assert lines_of(names).index_in([b"POLYLINE", b"LWPOLYLINE", b"VERTEX"]).tolist() == [1, 0, -1, -1, 2, -1, -1, -1]


def test_no_damaged_letter_passes_for_a_digit():
    for place in range(12):
        for letter in [b"\0", b"/", b":", b",", b"\xb1", b"\xff", b"\r"]:
            text = b"-1234.567890"[:place] + letter + b"-1234.567890"[place + 1 :]
            with pytest.raises(ValueError, match=r"convert|CR"):
                Spans.lines(b"1.000000\n" + text + b"5" * (letter == b"\r") + b"\n").floats()
            with pytest.raises(ValueError, match=r"literal|CR"):
                Spans.lines(text.replace(b".", b"0") + b"5\n").integers()


@pytest.mark.parametrize("seed", range(6))
def test_the_boxes_that_meet_are_those_that_shapely_finds(seed):
    rng = np.random.default_rng(seed)
    low = rng.integers(-40, 90, (400, 2)).astype(float)  # whole numbers, so that many just touch
    bounds = np.hstack([low, low + rng.integers(0, 8, (400, 2))])
    bounds[:3, 2:] += rng.integers(0, 200, (3, 2))
    bounds[3] += 1e11 * (seed % 2)
    group, margin = rng.integers(0, 1 + seed, 400), seed % 3 / 2
    boxes = shapely.box(*(bounds + margin * np.array([-1, -1, 1, 1])).T)
    meant = [(a, b) for a, b in shapely.STRtree(boxes).query(boxes).T.tolist() if a < b and group[a] == group[b]]
    assert len(meant) > 30
    assert sorted(map(tuple, meeting_pairs(bounds, margin, group).T.tolist())) == sorted(meant)


def test_close_edges_are_those_that_trying_every_pair_finds():
    rng = np.random.default_rng(0)
    areas = []
    for _ in range(4):
        ring = shapely.Point(0, 0).buffer(2, 20).difference(shapely.Point(rng.uniform(-0.2, 0.2, 2)).buffer(1.65, 17))
        areas.append(ring.union(shapely.Point(rng.uniform(-0.3, 0.3, 2)).buffer(1.1, 9)))
    edges = RingEdges.of(np.array(areas))
    lines = shapely.linestrings(np.column_stack([edges.starts, edges.ends]).view(float).reshape(-1, 2, 2))
    a, b = np.nonzero(np.triu(edges.area[:, None] == edges.area, 1))
    is_meant = (edges.cosine(a, b) < FACING) | (edges.island[a] != edges.island[b])
    is_meant &= shapely.distance(lines[a], lines[b]) < 0.3
    assert is_meant.sum() > 100
    assert sorted(zip(*edges.close_pairs(0.3)[:2], strict=True)) == sorted(zip(a[is_meant], b[is_meant], strict=True))


def square(left, bottom, side):
    return np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * side + [left, bottom]


def test_clusters_that_are_filled_together_do_not_touch_one_another():
    clusters = {
        16 - 4 + 1: [(square(0, 0, 4), DARK), (square(1, 1, 2), CLEAR), (square(1, 1, 1), DARK)],
        9: [(square(0, 0, 2), CLEAR), (square(0, 0, 3), DARK)],
        0: [(square(0, 0, 3), HOLE)],
        25 - 9 + 1: [(square(0, 0, 5), OUTLINE), (square(1, 1, 3), OUTLINE), (square(2, 2, 1), OUTLINE)],
        36 - 1: [(square(0, 0, 6), DARK), (square(1, 2, 1), HOLE), (square(0, 0, 6), DARK), (square(1, 2, 1), HOLE)],
        7: [(square(0, 0, 2), OUTLINE), (square(1, 1, 2), OUTLINE)],
    }
    loops, modes = zip(*(loop for cluster in clusters.values() for loop in cluster), strict=True)
    cluster = np.repeat(np.arange(len(clusters)), [len(one) for one in clusters.values()])
    areas, faults = fill(Paths.of([loop * 1.0 for loop in loops], modes), cluster)
    assert shapely.area(areas).tolist() == list(clusters)
    assert {kind: (one.cluster.tolist(), one.places_mm.tolist()) for kind, one in faults.items()} == {
        "crossing": ([], []),
        "duplicate": ([4], [[3, 3]]),
        "overlap": ([5], [[1.5, 1.5]]),
    }


@pytest.mark.parametrize("corners", [20, 300, 1200])
@pytest.mark.parametrize(("apart_mm", "islands"), [(1e-4, 1), (5e-4, 2)])
def test_a_hairline_between_two_halves_of_a_ring_is_a_seam(corners, apart_mm, islands):
    angle = np.linspace(0, np.pi, corners // 2)
    arc = np.column_stack([np.cos(angle), np.sin(angle)])
    half = np.vstack([9 * arc, 7 * arc[::-1]])
    (area,), _ = fill(Paths.of([half + np.array([0, apart_mm]), -half], [DARK, DARK]), np.zeros(2, int))
    assert shapely.get_num_geometries(area) == islands


def test_a_run_of_gerber_regions_with_arcs_is_read_as_each_command_alone_is():
    rng = np.random.default_rng(0)
    regions = []
    for _ in range(30):
        x, y = first = rng.integers(-(10**7), 10**7, 2)
        words = [f"G36*\nX{x}Y{y}D02*\n"]
        for mode in rng.choice(["", "G01*\n", "G02*\n", "G03*\n"], 4):
            i, j = rng.integers(-(10**6), 10**6, 2) * (rng.random() < 0.9)
            turned = complex(x + i, y + j) - complex(i, j) * np.exp(1j * rng.choice([0, rng.uniform(0, 6)]))
            x, y = round(turned.real), round(turned.imag)
            words.append(f"{mode}X{x}Y{y}I{i}J{j}D01*\n")
        regions.append("".join(words) + f"X{first[0]}Y{first[1]}D01*\n" * (rng.random() < 0.8) + "G37*\n")
    text = "%FSLAX46Y46*%\n%MOMM*%\nG75*\n" + "".join(regions) + "M02*\n"
    # A comment within a region has it read a command at a time.
    whole, apart = (parse_gerber(one.encode(), "a") for one in (text, text.replace("G36*", "G36*G04 *")))
    assert whole.paths.counts.tolist() == apart.paths.counts.tolist()
    assert np.allclose(whole.paths.points, apart.paths.points, rtol=0, atol=1e-9)
    assert whole.findings == apart.findings != ()
