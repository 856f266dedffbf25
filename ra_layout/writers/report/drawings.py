"""The antenna with its feed: drawn from the side with its dimensions, and as figures to build the mount from."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ra_layout.feed.horn import design_horn, phase_centre_mm
from ra_layout.layout.directions import to_uv
from ra_layout.layout.model import Layout
from ra_layout.radiation.lobes import Lobe
from ra_layout.writers.pictures import plots
from ra_layout.writers.report.drafting import as_drawing, dimension, line


def _view_deg(layout: Layout) -> float:
    """The phi of the side view's plane: that of the feed's offset, or else of the first beam."""
    x, y, _ = layout.design.feed_position_mm
    return float(np.degrees(np.arctan2(y, x)).round(6) if np.hypot(x, y) > 1e-3 else layout.pattern.aimed[0][1]) % 180


def draw_side_view(axes: Axes, layout: Layout, beams: Sequence[Lobe]) -> None:
    design, phi_deg = layout.design, _view_deg(layout)
    along = to_uv(90, phi_deg)
    left, right = (float(end(layout.board.outline_mm @ along)) for end in (np.min, np.max))
    depth, step = design.cell.depth_mm, 0.09 * (right - left)
    feed = complex(np.array(design.feed_position_mm[:2]) @ along, design.feed_position_mm[2])
    axes.fill([left, right, right, left], [0, 0, -depth, -depth], facecolor="#e3d8b4", edgecolor="black", linewidth=0.6)
    dimension(axes, complex(left, -depth - step), complex(right, -depth - step), f"{right - left:.1f}")
    reach = 0.6 * (right - left) if design.feed.is_plane_wave else abs(feed)
    arrow = {"arrowstyle": "-|>", "linewidth": 1.2, "shrinkA": 0, "shrinkB": 0}
    for beam in beams[:8]:
        tip = 0.6 * reach * complex(to_uv(beam.theta_deg, beam.phi_deg) @ along, np.cos(np.radians(beam.theta_deg)))
        axes.annotate("", (tip.real, tip.imag), (0, 0), arrowprops=arrow | {"color": plots.BLUE})
        axes.update_datalim([(tip.real, tip.imag)])
    if design.feed.is_plane_wave:
        for foot in (0.9 * left, 0.5 * left, 0.5 * right, 0.9 * right):
            tail = foot + 0.7 * reach * feed / abs(feed)
            axes.annotate("", (foot, 0), (tail.real, tail.imag), arrowprops=arrow | {"color": plots.ORANGE})
            axes.update_datalim([(tail.real, tail.imag)])
    else:
        _draw_feed(axes, layout, feed, phi_deg, (left, right), step)
    axes.update_datalim([(left - 2 * step, -depth - 1.3 * step), (right + step, 0)])
    axes.autoscale_view()
    towards = {0.0: "+x", 90.0: "+y"}.get(phi_deg, f"phi = {phi_deg:.0f}\u00b0")
    as_drawing(axes, f"Side view in mm, with {towards} to the right")


def _draw_feed(
    axes: Axes, layout: Layout, feed: complex, phi_deg: float, ends: tuple[float, float], step: float
) -> None:
    design, back = layout.design, feed / abs(feed)
    line(axes, ends[0], feed, ends[1], color=plots.ORANGE, linestyle="--", linewidth=0.7)
    line(axes, 0, feed, linestyle="-.")
    axes.plot(feed.real, feed.imag, "o", color=plots.ORANGE, markersize=4)
    top = feed.imag
    if design.feed.model == "horn":
        horn = design_horn(design)
        # Pairs are (H-plane, E-plane).
        plane = int((abs(phi_deg - 90) < 45) == (design.feed.polarization != "x"))
        mouth = abs(feed) - phase_centre_mm(horn, design.frequency_ghz)
        lengths = mouth + np.cumsum([0, horn.flare_length_mm, horn.waveguide_length_mm])
        wall = lengths + 0.5j * np.array([horn.aperture_mm[plane], *[horn.waveguide_mm[plane]] * 2])
        line(axes, *(back * np.concatenate([wall, wall[::-1].conj(), wall[:1]])), color="black", linewidth=1)
        top = float((back * wall).imag.max())
    side = min(ends[0], feed.real) - step
    line(axes, feed, complex(side, feed.imag), linestyle=":")
    line(axes, ends[0], side, linestyle=":")
    dimension(axes, complex(side, 0), complex(side, feed.imag), f"{feed.imag:.1f} to the phase centre")
    if abs(feed.real) > 1e-3:
        level = top + 0.6 * step
        line(axes, 0, complex(0, level), linestyle=":")
        line(axes, feed, complex(feed.real, level), linestyle=":")
        dimension(axes, complex(0, level), complex(feed.real, level), f"{abs(feed.real):.1f}")
        axes.update_datalim([(side - step, level + step)])


def mount_rows(layout: Layout) -> list[tuple[str, str]]:
    """The figures to build the mount from."""
    design, board = layout.design, layout.board
    rows = [
        ("Origin", f"the centre of the {'cover' if design.cover else 'board'}'s top face; +z points out of it"),
        ("Arrows", "blue for the beams, and orange for the illumination"),
        ("Board", f"{board.size_mm[0]:g} x {board.size_mm[1]:g} mm; the ground is at z = {-design.cell.depth_mm:g} mm"),
    ]
    if len(board.holes_mm):
        rows.append(("Holes", f"{len(board.holes_mm)} of {board.hole_diameter_mm:g} mm, at the places in layout.dxf"))
    if design.feed.is_plane_wave:
        theta_deg, phi_deg = design.feed.from_deg or (0, 0)
        return [*rows, ("Wave", f"from theta {theta_deg:g}, phi {phi_deg:g} deg")]
    position = np.array(design.feed_position_mm)
    distance, tilt_deg = np.linalg.norm(position), np.degrees(np.arctan2(np.hypot(*position[:2]), position[2]))
    kind = {"cos": f"cos^{design.feed.q:g} in field", "horn": "a pyramidal horn", "file": "a pattern from a file"}
    rows += [
        ("Feed", kind[design.feed.model]),
        ("Phase centre", "({:z.1f}, {:z.1f}, {:z.1f}) mm".format(*position) + f", {distance:.1f} mm from the origin"),
        ("Axis", f"aimed at the origin, {tilt_deg:.1f} deg from the normal"),
    ]
    if design.feed.model == "horn":
        horn = design_horn(design)
        behind_mm = phase_centre_mm(horn, design.frequency_ghz)
        sizes = "mouth {:g} x {:g} mm, guide {:g} x {:g} mm".format(*horn.aperture_mm, *horn.waveguide_mm)
        mouth = "({:z.1f}, {:z.1f}, {:z.1f}) mm".format(*position * (1 - behind_mm / distance))
        rows += [
            ("Horn", f"{sizes}, flare {horn.flare_length_mm:g} mm long"),
            ("Mouth's centre", f"{mouth}, which is {behind_mm:.1f} mm in front of the phase centre"),
        ]
    fed = {"rhcp": "the beam is RHCP, so the feed is LHCP", "lhcp": "the beam is LHCP, so the feed is RHCP"}
    return [
        *rows,
        (
            "Polarisation",
            fed.get(design.feed.polarization, f"the electric field lies along {design.feed.polarization}"),
        ),
    ]
