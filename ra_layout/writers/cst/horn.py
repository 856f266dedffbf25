"""The feed horn and its port."""

import numpy as np

from ra_layout.design import Design
from ra_layout.feed.horn import design_horn, phase_centre_mm
from ra_layout.writers.cst.history import Lines, block, brick, call, loft

_HORN, _BORE = "feed:horn", "feed:bore"


def horn_and_port(design: Design) -> Lines:
    """Built on the +z axis, looking down, with its phase centre at the feed's distance; then tilted into place."""
    horn = design_horn(design)
    # The broad wall lies across the electric field.
    way = 1 if design.feed.polarization == "y" else -1
    mouth, throat = np.array(horn.aperture_mm[::way]) / 2, np.array(horn.waveguide_mm[::way]) / 2
    x, y, z = design.feed_position_mm
    mouth_z = float(np.linalg.norm([x, y, z])) - phase_centre_mm(horn, design.frequency_ghz)
    throat_z = mouth_z + horn.flare_length_mm
    port_z = throat_z + horn.waveguide_length_mm

    lines = [call("Component.New", "feed")]
    for solid, wall in ((_HORN, horn.wall_mm), (_BORE, 0.0)):
        corners = np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]])
        profiles = [
            np.column_stack([corners * (half + wall), [at] * 4]) for half, at in ((mouth, mouth_z), (throat, throat_z))
        ]
        a, b = throat + wall
        lines += loft(solid, (profile.tolist() for profile in profiles))
        lines += brick(f"{solid}_guide", "PEC", (-a, a), (-b, b), (throat_z, port_z + wall))
        lines.append(call("Solid.Add", solid, f"{solid}_guide"))
    lines.append(call("Solid.Subtract", _HORN, _BORE))

    a, b = throat
    ranges = (("Xrange", -a, a), ("Yrange", -b, b), ("Zrange", port_z, port_z))
    # A "zmax" port launches towards -z.
    place = (("Coordinates", "Free"), ("Orientation", "zmax"), ("PortOnBound", False), ("ClipPickedPortToBound", False))
    mode = (("PortNumber", 1), ("NumberOfModes", 1), ("ReferencePlaneDistance", 0))
    lines += block("Port", "Reset", *mode, *place, *ranges, "Create")
    for angles in _turns(x, y, z):
        for name, what in ((_HORN, "Shape"), ("port1", "Port")):
            about = (("Origin", "Free"), ("Center", 0, 0, 0), ("Angle", *angles))
            once = (
                ("MultipleObjects", False),
                ("GroupObjects", False),
                ("Repetitions", 1),
                ("MultipleSelection", False),
            )
            lines += block("Transform", "Reset", ("Name", name), *about, *once, ("Transform", what, "Rotate"))
    return lines


def _turns(x: float, y: float, z: float) -> list[tuple[float, float, float]]:
    """Turns about one axis each that tilt +z to the feed within its plane of offset, as `feed_axes` does."""
    tilt, bearing = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)]).tolist()
    if x and y:
        return [(0, 0, -bearing), (0, tilt, 0), (0, 0, bearing)]
    return [(-tilt * np.sign(y), tilt * np.sign(x), 0)] if x or y else []
