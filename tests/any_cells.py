"""Cells with several variables, no symmetry or another lattice, that every output and check is tested on."""

from ra_layout import Design

ELL = {
    "kind": "custom",
    "variables": {"size_x_mm": [5, 9], "size_y_mm": [5, 9]},
    "parts": [
        {
            "shape": "rectangle",
            "x_mm": {"size_x_mm": 1},
            "y_mm": 1.5,
            "at_mm": [0, {"offset": 0.75, "size_y_mm": -0.5}],
        },
        {
            "shape": "rectangle",
            "x_mm": 1.5,
            "y_mm": {"size_y_mm": 1},
            "at_mm": [{"offset": 0.75, "size_x_mm": -0.5}, 0],
        },
    ],
}
KEYHOLE = {
    "kind": "custom",
    "variables": {"size_mm": [2.5, 4.2], "tilt_deg": [10, 70]},
    "parts": [
        {"shape": "disc", "radius_mm": {"slope": 1}, "at_mm": [-0.8, 0.5]},
        {
            "shape": "rectangle",
            "x_mm": 2.6,
            "y_mm": 0.7,
            "at_mm": [-0.8, 0.5],
            "turn_deg": {"tilt_deg": 1},
            "cut": True,
        },
        {"shape": "arc", "outer_mm": 5.6, "width_mm": 0.5, "span_deg": 70, "turn_deg": -30},
    ],
}
KITE = {
    "kind": "custom",
    "size_range_mm": [2.5, 5.5],
    "parts": [
        {
            "shape": "polygon",
            "corners_mm": [[{"slope": -0.7}, -2], [0, -0.5], [{"slope": 1}, -1.5], [1, {"slope": 0.9}], [-1, 2]],
        }
    ],
}
CELLS = {
    "rectangle": {"element": {"kind": "rectangle"}, "aperture": {"pitch_mm": [14, 12]}},
    "triangular": {"element": {"kind": "rectangle"}, "aperture": {"pitch_mm": [16, 13], "lattice": "triangular"}},
    # The rings reach past the line halfway to the next row.
    "honeycomb": {
        "element": {"kind": "double-ring", "size_range_mm": [2.5, 6.3]},
        "aperture": {"pitch_mm": 13, "lattice": "triangular"},
    },
    "turned": {
        "element": {"kind": "rectangle", "variables": {"size_x_mm": 4, "size_y_mm": [4, 10], "turn_deg": [0, 180]}}
    },
    "dipoles": {"element": {"kind": "dipoles"}},
    "split-ring": {"element": {"kind": "split-ring", "variables": {"turn_deg": [0, 360]}}},
    "split-rings": {"element": {"kind": "split-rings", "variables": {"inner_turn_deg": 60}}},
    "jerusalem-cross": {"element": {"kind": "jerusalem-cross"}},
    "slotted-patch": {"element": {"kind": "slotted-patch"}},
    "phoenix": {"element": {"kind": "phoenix"}},
    "ell": {"element": ELL},
    "keyhole": {"element": KEYHOLE},
    "kite": {"element": KITE},
}
"""The tables of a design that make each."""


def tables_of(name, **tables):
    """That cell's tables with these, key by key."""
    own = CELLS[name]
    return own | tables | {key: own[key] | tables[key] for key in own.keys() & tables.keys()}


def design_of(name, **tables):
    return Design(**tables_of(name, **tables))
