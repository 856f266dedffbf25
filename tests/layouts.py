"""Layouts and curves for tests that need no physics."""

from pathlib import Path

import numpy as np
import shapely

from ra_layout.design import Design
from ra_layout.element.curve import Curve
from ra_layout.element.parts import polygon
from ra_layout.feed.patterns import CosinePattern
from ra_layout.feed.placement import PlacedFeed
from ra_layout.feed.polarization import FEED_POLARIZATION
from ra_layout.layout.board import plan_board
from ra_layout.layout.model import Aim, Layout


def straight_curve(sizes_mm=(2.0, 5.5), frequencies_ghz=(8.0, 9.0, 10.0, 11.0), span_deg=600.0):
    """Lossless, the same at every frequency, and falling linearly from 90 degrees."""
    phase = np.tile(np.linspace(90, 90 - span_deg, 36), (1, 1, 1, len(frequencies_ghz), 1))
    return Curve(np.linspace(*sizes_mm, 36), np.array(frequencies_ghz), phase, np.ones_like(phase))


def random_layout(seed=0, **tables):
    """The design's cells and board, with seeded sizes that have no symmetry."""
    design = Design(**tables)
    low, high = design.size_range_mm
    x, y, board = plan_board(design, low, high)
    grid = design.fabrication.grid_mm
    sizes = (np.round(np.random.default_rng(seed).uniform(low, high, x.size) / grid) * grid).round(6)
    band = design.band_ghz or (0.9 * design.frequency_ghz, 1.1 * design.frequency_ghz)
    curve = straight_curve((low, high), band)
    phase = np.interp(sizes, curve.sizes_mm, curve.phase_deg[0, 0, 0, 0]) % 360
    polarization = design.feed.polarization
    pattern = CosinePattern(design.feed.q, FEED_POLARIZATION[polarization])
    feed = PlacedFeed(pattern, design.feed_position_mm, polarization)
    return Layout(
        design,
        curve,
        feed,
        board,
        x,
        y,
        (low, high),
        band,
        Aim(np.zeros((1, 2)), np.ones(1, complex)),
        sizes,
        phase,
        phase,
    )


def copper_polygons(layout, sheet=1):
    """Every piece of one sheet's copper, the mark included."""
    polygons = [
        shapely.affinity.translate(polygon(part), x, y)
        for x, y, size in zip(layout.x_mm, layout.y_mm, layout.size_mm, strict=True)
        for part in layout.design.cell.parts(size, sheet)
    ]
    return polygons if layout.board.mark_mm is None else [*polygons, shapely.Polygon(layout.board.mark_mm)]


def write_curve_file(path, sizes_mm, phase_deg, frequency_ghz=9.0):
    rows = (f"{size:.6f},{frequency_ghz},{phase:.4f}" for size, phase in zip(sizes_mm, phase_deg, strict=True))
    path.write_text("\n".join(["size_mm,frequency_ghz,phase_deg", *rows]))
    return path


def codes(findings, severity):
    return {finding.code for finding in findings if finding.severity == severity}


def assert_refused(result, *words):
    """Exit status 2, and one line that holds these words."""
    status, _, error = result
    assert status == 2
    assert error.startswith("error: ") and error.count("\n") == 1
    for word in words:
        assert word in error


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in Path(folder).iterdir()}
