"""Phrases that the verdict's messages share."""

from ra_layout.layout.directions import to_angles, to_uv
from ra_layout.layout.model import Layout
from ra_layout.radiation.band import Band
from ra_layout.units import Floats

MOVE_FEED_ASIDE = "Move the feed farther aside with feed.position_mm, so that the beam passes it by"
TURNS_DO_NOT_STEER = (
    "A turn steers only the wave that keeps its hand, and the beam here is the one whose hand is reversed. Tune the "
    "phase by the sizes, with copper that reflects x and y alike."
)


def beam_name(band: Band, beam: int) -> str:
    """By its target or, beside a null, by where ideal phases put it."""
    beams = band.centre.site.pattern.beams
    return f"beam at {direction(to_uv(*beams[beam]) if beams else band.ideal.beams_uv[beam])}"


def direction(uv: Floats) -> str:
    theta_deg, phi_deg = to_angles(uv)
    return f"theta {round(theta_deg, 2):.3g}, phi {round(phi_deg) % 360}"


def level(layout: Layout, gain_dbi: float) -> str:
    offset_db = layout.feed.rcs_offset_db
    return f"{gain_dbi:.1f} dBi" if offset_db is None else f"{gain_dbi + offset_db:.1f} dBsm"


def and_others(count: int) -> str:
    return f" (as {'is 1 other' if count == 2 else f'are {count - 1} others'})" if count > 1 else ""
