"""`[[channels]]`: what each takes from the top level, and which cannot stand together."""

from dataclasses import replace

import numpy as np
import pytest

from ra_layout import Design, InputError, load_design
from tests.layouts import random_layout

SINGLE = {"method": "single"}
TURNED = {"kind": "split-ring", "variables": {"size_mm": [3, 5], "turn_deg": [0, 180]}}


def test_a_channel_takes_what_it_leaves_out_key_by_key(tmp_path):
    (tmp_path / "d.toml").write_text(
        """
        frequency_ghz = 10
        feed = { q = 3, f_over_d = 0.8, horn = { wall_mm = 2 } }
        pattern = { method = "single", beams_deg = [[10, 0]] }
        [[channels]]
        name = "low"
        [[channels]]
        Frequency_GHz = 14
        Feed = { Position-mm = [0, -60, 150], horn = { flare_length_mm = 30 } }
        pattern = { method = "half-plane", null_deg = [5, 90] }
        requirements = { mask_file = "mask.csv" }
        """
    )
    design = load_design(tmp_path / "d.toml")
    low, high = design.channel_designs
    assert low is design
    assert (low.channel_name, low.frequency_ghz, low.feed.f_over_d, low.pattern.beams) == ("low", 10, 0.8, ((10, 0),))
    assert (high.channel_name, high.frequency_ghz, high.feed.q, high.feed.f_over_d) == ("2", 14, 3, None)
    assert (high.feed.horn.wall_mm, high.feed.horn.flare_length_mm) == (2, 30)
    assert high.pattern.beams_deg is None
    assert high.requirements.mask_file == tmp_path / "mask.csv"
    assert high.channel_designs == (low, high)


@pytest.mark.parametrize(("word", "names"), [("Dual Linear", ["x", "y"]), ("dual-circular", ["rhcp", "lhcp"])])
def test_a_dual_polarization_is_two_channels(word, names):
    design = Design(feed={"polarization": word, "q": 4})
    assert [(one.channel_name, one.feed.polarization, one.feed.q) for one in design.channel_designs] == [
        (name, name, 4) for name in names
    ]
    assert Design(**design.model_dump()) == design
    bands = Design(feed={"polarization": word}, channels=[{"name": "tx"}, {"name": "rx", "frequency_ghz": 12}])
    assert [one.name for one in bands.channels] == [f"{band}-{name}" for band in ("tx", "rx") for name in names]


def test_a_design_that_lists_no_channels_has_one_and_is_stored_as_before():
    design = Design()
    assert design.channel_designs == (design,)
    assert (design.channel_name, design.channel_label) == ("y", None)
    assert "channels" not in design.model_dump() and "radiates" not in design.model_dump()["feed"]


def test_each_channel_has_its_own_curve_or_the_elements():
    design = Design(element={"curve": "both.csv"}, channels=[{"curve": "low.csv"}, {"frequency_ghz": 14}])
    first, second = design.channel_designs
    assert [one.element.curve.files[0].name for one in second.channel_designs] == ["low.csv", "both.csv"]
    assert first.element.curve.files[0].name == "low.csv"


@pytest.mark.parametrize(
    ("feed", "element", "radiated"),
    [
        ({"polarization": "rhcp"}, {}, "lhcp"),
        ({"polarization": "rhcp"}, TURNED, "rhcp"),
        ({"polarization": "lhcp"}, {"kind": "split-ring", "variables": {"turn_deg": [-10, 10]}}, "rhcp"),
        ({"polarization": "x"}, TURNED, "x"),
        ({"polarization": "rhcp", "radiates": "y"}, TURNED, "y"),
    ],
)
def test_the_feeds_hand_follows_from_the_element(feed, element, radiated):
    assert Design(feed=feed, element=element).feed_polarization == radiated


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"channels": [{"name": "A"}, {"name": "a", "frequency_ghz": 12}]}, "have the same name"),
        ({"channels": [{}, {"pattern": SINGLE}]}, "'1' and '2' light the board with the same wave"),
        ({"channels": [{"band_ghz": [8, 10]}, {"frequency_ghz": 9.9, "pattern": SINGLE}]}, "at 9.9 GHz"),
        ({"channels": [{}, {"feed": {"radiates": "x"}}]}, "cannot merge two waves"),
        ({"channels": [{}, {"feed": {"model": "plane-wave"}}]}, "mix a plane wave"),
        ({"channels": [{}, {"pattern": {"method": "optimize", "beams_deg": [[9, 0]]}}]}, "every channel or in none"),
        ({"channels": [{}, {"frequency_ghz": 12, "pattern": {"bits": 1}}]}, "differ in pattern.bits"),
        ({"channels": [{"name": "h", "feed": {"q": -1}}]}, "channel 'h': feed.q: must be"),
        ({"channels": [{"name": "h", "frequency_ghz": 20e9}]}, "write 20."),
        ({"channels": [{"name": "h", "aperture": {}}]}, "channel 'h': aperture: unknown key"),
        ({"band_ghz": [8, 10], "channels": [{}, {"frequency_ghz": 14}]}, "channel '2': band_ghz: must hold"),
        ({"channels": {"name": "h"}}, "two brackets"),
        ({"channels": [{"frequency_ghz": f} for f in range(5, 14)]}, "there are 9, and the limit is 8"),
        ({"feed": {"polarization": "dual-circular", "radiates": "x"}}, "feed.radiates: names one"),
        ({"feed": {"polarization": "dual"}}, "'dual-linear' or 'dual-circular'"),
    ],
)
def test_channels_that_cannot_be_get_one_clear_error(tables, words):
    with pytest.raises(InputError) as refusal:
        Design(**tables)
    assert words in str(refusal.value) and "\n" not in str(refusal.value)


def test_every_channel_sees_the_same_copper_even_after_it_changes():
    layout = random_layout(aperture={"diameter_mm": 60}, feed={"polarization": "dual-linear"})
    changed = replace(layout.channels[1], values=layout.values[::-1])
    assert [one.feed.polarization for one in changed.channels] == ["x", "y"]
    assert changed.channels[1] is changed
    assert all(np.array_equal(one.values, layout.values[::-1]) for one in changed.channels[0].channels)
