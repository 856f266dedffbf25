"""The feed horn and its port."""

from ra_layout.solids.horn import HornModel, Section
from ra_layout.writers.cst.history import Lines, block, brick, call, loft, turned

_HORN = "feed:horn"
_BORE = "feed:bore"


def horn_and_port(horn: HornModel) -> Lines:
    lines = [call("Component.New", "feed")]
    for solid, funnel in ((_HORN, horn.outside), (_BORE, horn.bore)):
        lines += loft(solid, (funnel.mouth.corners_mm, funnel.throat.corners_mm))
        lines += brick(f"{solid}_guide", "PEC", *_ranges_mm(funnel.throat), (funnel.throat.z_mm, funnel.back.z_mm))
        lines.append(call("Solid.Add", solid, f"{solid}_guide"))
    lines.append(call("Solid.Subtract", _HORN, _BORE))

    x_range, y_range = _ranges_mm(horn.port)
    ranges = (("Xrange", *x_range), ("Yrange", *y_range), ("Zrange", horn.port.z_mm, horn.port.z_mm))
    # A "zmax" port launches towards -z.
    place = (("Coordinates", "Free"), ("Orientation", "zmax"), ("PortOnBound", False), ("ClipPickedPortToBound", False))
    mode = (("PortNumber", 1), ("NumberOfModes", 1), ("ReferencePlaneDistance", 0))
    lines += block("Port", "Reset", *mode, *place, *ranges, "Create")
    for angles_deg in horn.turns_deg:
        lines += turned(_HORN, (0, 0), angles_deg)
        lines += turned("port1", (0, 0), angles_deg, "Port")
    return lines


def _ranges_mm(section: Section) -> tuple[tuple[float, float], tuple[float, float]]:
    """Along x and along y."""
    return (-section.half_x_mm, section.half_x_mm), (-section.half_y_mm, section.half_y_mm)
