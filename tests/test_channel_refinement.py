"""The full-wave optimiser with several channels, against the whole solver and finite differences."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace
from functools import partial, partialmethod

import numpy as np
import pytest

from ra_layout import Design, build, load_design, make_layout, simulate
from ra_layout.layout.directions import to_uv
from ra_layout.pipeline import cache
from ra_layout.pipeline.sizing import refining
from ra_layout.pipeline.solving.whole_model import family_of, whole_model
from ra_layout.radiation.crosspol import crosspol_in_beam_db
from ra_layout.radiation.full_wave import solved_field
from ra_layout.readers.design_toml import examples
from ra_layout.solver.finite.solve import solve_channels
from ra_layout.solver.reduced.antenna import ReducedAntenna, reduce_antenna
from ra_layout.solver.reduced.drives import Readings
from ra_layout.solver.resident.hosts import hosts_of
from ra_layout.solver.resident.residence import Residence, Resident
from ra_layout.synthesis.optimiser.coupled import BandCost, CoupledCost
from ra_layout.synthesis.optimiser.descent import Descent, SampledBand
from ra_layout.synthesis.optimiser.polarization import CrossLimit
from ra_layout.synthesis.optimiser.refinement import BandDraft, Draft
from ra_layout.synthesis.optimiser.solved_band import by_band
from tests.layouts import random_layout

UV = to_uv([14, 38, 21], [70, 205, 320])
SMALL = {"aperture": {"diameter_mm": 60}, "band_ghz": (8.9, 9.1), "solver": {"accuracy": "draft"}}
LEFT, RIGHT = (-38, -14, 70), (41, 9, 75)


def channel(polarization, position_mm, model="cos", beam_deg=(20, 40), **keys):
    feed = {"polarization": polarization, "position_mm": position_mm, "model": model}
    return {"feed": feed, "pattern": {"method": "optimize", "beams_deg": [beam_deg]}, **keys}


THREE_IN_TWO_BANDS = [
    channel("x", LEFT, optimize={"model": "full-wave", "crosspol_db": -30}),
    channel("rhcp", RIGHT, beam_deg=(10, 200), frequency_ghz=9.3, band_ghz=(9.25, 9.35)),
    channel("y", LEFT, beam_deg=(25, 300)),
]


def modelled(views):
    """One set of tables serves every test."""
    with ThreadPoolExecutor(1) as pool:
        return whole_model(views, family_of(views[0], (8.8, 9.4), views[0].variables), pool)


@pytest.mark.parametrize(
    "channels",
    [
        pytest.param([channel("x", LEFT), channel("y", LEFT), channel("lhcp", RIGHT)], id="patterns"),
        pytest.param([channel("dual-circular", LEFT, "horn")], id="one horn", marks=pytest.mark.slow),
        pytest.param(
            [channel("x", LEFT, "horn"), channel("y", (0, 60, 80)), channel("y", RIGHT, "horn")],
            id="two horns and a pattern",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_every_channel_s_outputs_and_gradients_are_those_of_the_whole_solver(channels):
    layout = random_layout(**SMALL, channels=channels)
    model = modelled(layout.channels)
    readings = [
        Readings(one.feed.polarization, np.roll(UV, index, axis=0)[index:], np.array([True, False, True])[index:])
        for index, one in enumerate(layout.channels)
    ]

    def solved(values):
        outputs = []
        solutions = solve_channels(replace(model, values=values), 9.0)
        for view, wanted, solution in zip(layout.channels, readings, solutions, strict=True):
            co, cross = solved_field(view, solution).radiator.fields(wanted.uv, rougher=True)
            outputs += [*np.where(wanted.is_cross, cross, co) * np.sqrt(solution.accepted)]
            outputs += [] if solution.s11 is None else [solution.s11]
        return np.array(outputs)

    values = layout.values.clip(2.05, 5.45)
    way = np.random.default_rng(1).uniform(-0.005, 0.005, values.shape)
    ahead, behind = solved(values + way), solved(values - way)
    reduced = reduce_antenna(model, readings, 9.0)
    tangent = reduced.respond(values)
    assert tangent.outputs == pytest.approx((ahead + behind) / 2, abs=0.005)
    assert reduced.outputs(values) == pytest.approx((ahead + behind) / 2, abs=0.005)
    assert np.tensordot(tangent.slopes, way, 2) == pytest.approx((ahead - behind) / 2, rel=0.03, abs=1e-5)


def test_the_gradient_of_all_the_bands_cost_agrees_with_differences_of_new_solves(monkeypatch):
    # Random values form no beam, and the cost of pointing then magnifies what a solve leaves undone.
    monkeypatch.setattr(ReducedAntenna, "respond", partialmethod(ReducedAntenna.respond, tolerance=2e-5))
    layout = random_layout(**SMALL, channels=THREE_IN_TWO_BANDS, optimize={"model": "full-wave"})
    assert [[one.design.channel_index for one in views] for views in by_band(layout)] == [[0, 2], [1]]
    limits = [CrossLimit(-30, UV[None], np.zeros(3, int)), CrossLimit(-20, UV[None, :1], np.zeros(1, int))]
    random = np.random.default_rng(2)
    bands = []
    for views in by_band(layout):
        cost = BandCost([CoupledCost(one, 4.0, np.empty((0, 2)), limits[index:]) for index, one in enumerate(views)])
        antenna = Resident(partial(reduce_antenna, modelled(views), cost.readings(0), views[0].design.frequency_ghz))
        offsets = 1e-3 * random.normal(size=(1, cost.outputs, 2, 2)) @ [1, 1j]
        bands.append(SampledBand(cost, [antenna], offsets))
    values = layout.values.clip(2.05, 5.45)
    way = random.uniform(-0.002, 0.002, values.shape)
    with ThreadPoolExecutor(1) as pool, Residence(hosts_of(pool)) as residence:
        residence.settle(band.antennas[0] for band in bands)
        descent = Descent(layout, bands, residence)
        scale, cost_of = descent.expanded(values, descent.respond(values))
        gradient = cost_of(np.zeros(values.size))[1]
        # All uphill. At random the cells' parts can cancel, down to the rounding of a solve.
        way = np.copysign(way, gradient.reshape(way.shape)) / 4
        ahead, behind = (descent.cost(moved, descent.respond(moved)) for moved in (values + way, values - way))
    step = way.ravel() * scale
    assert gradient @ step == pytest.approx((ahead - behind) / 2, rel=0.005)
    assert gradient @ step == pytest.approx((cost_of(1e-3 * step)[0] - cost_of(-1e-3 * step)[0]) / 2e-3, rel=1e-4)

    outputs = np.array([[8, 7.9, 7.8, 7.95, 7.7, 0.5, 0.4j, -0.3, 1.2j]]) * np.exp(0.1j * np.arange(9))
    cost = bands[0].cost.channels[0]
    nudge, *added = 0.05 * random.normal(size=(3, *outputs.shape, 2)) @ [1, 1j]
    offsets = cost.accounts(*added)
    slope = (cost(outputs + 1e-6 * nudge, offsets)[0] - cost(outputs - 1e-6 * nudge, offsets)[0]) / 2e-6
    assert np.vdot(cost(outputs, offsets)[1], nudge).real == pytest.approx(slope, rel=1e-5)


def test_a_draft_is_kept_for_every_channel_and_is_not_taken_up_if_the_last_one_changes():
    def laid_out(**last):
        channels = [*THREE_IN_TWO_BANDS[:2], THREE_IN_TWO_BANDS[2] | last]
        return random_layout(**SMALL, channels=channels, optimize={"model": "full-wave"})

    layout = laid_out()
    bands = (
        BandDraft(np.arange(13) < 4, (UV[:1], UV[1:]), np.array([8.95])),
        BandDraft(np.arange(13) > 9, (UV,), np.array([9.27, 9.31])),
    )
    draft = Draft(2, layout.values[::-1], bands, watches_polarization=True)
    cache.write_arrays("draft", refining._key(layout), refining._as_arrays(layout, draft))
    np.testing.assert_equal(astuple(refining._stored_draft(layout, refining._key(laid_out()))), astuple(draft))
    for other in (laid_out(requirements={"crosspol_db": -25}), laid_out(**channel("y", LEFT, beam_deg=(26, 300)))):
        assert refining._stored_draft(other, refining._key(other)) is None


@pytest.mark.slow
def test_two_bands_from_two_feeds_are_refined_together(monkeypatch):
    monkeypatch.setattr("ra_layout.synthesis.optimiser.search._FULL_EFFORT", 1)
    monkeypatch.setattr("ra_layout.synthesis.optimiser.solved_band._DENSER", 2)
    channels = [
        channel("y", LEFT, optimize={"nulls_deg": [(30, 200)]}),
        channel(
            "x", RIGHT, beam_deg=(20, 150), frequency_ghz=10, band_ghz=(9.9, 10.1), optimize={"nulls_deg": [(30, 0)]}
        ),
    ]

    def null_depths_db(model):
        tables = SMALL | {"aperture": {"diameter_mm": 84}, "optimize": {"model": model, "null_depth_db": 36}}
        tables["solver"] = {"accuracy": "draft", "incidence": "normal"}
        layout = make_layout(Design(**tables, channels=channels))
        return [
            min(
                one.beam_gains_dbi[0] - one.gain_dbi(*one.site.design.optimize.nulls_deg[0])[0]
                for one in own.far_fields
            )
            for own in simulate(layout).channels
        ]

    before, after = null_depths_db("analytic"), null_depths_db("full-wave")
    assert min(after) > 30 and min(np.subtract(after, before)) > 6


@pytest.mark.slow
def test_the_example_s_cross_polar_level_is_lowered_in_full_wave_in_both_channels(tmp_path):
    made = build(load_design("low-crosspol"), tmp_path, formats=[])
    assert made.passed and made.summary["verdict_model"] == "full-wave"
    # For gain alone. Refining that in full wave as well would take a minute, and moves its level by 0.3 dB.
    lines = examples()["low-crosspol"].splitlines()
    (tmp_path / "plain.toml").write_text("\n".join(one for one in lines if not one.startswith(("crosspol", "model"))))
    plain = make_layout(load_design(tmp_path / "plain.toml"))
    with ThreadPoolExecutor(1) as pool:
        model = whole_model(plain.channels, family_of(plain, plain.band_ghz, plain.variables), pool)
    solutions = solve_channels(model, plain.design.frequency_ghz)
    for view, solution, optimised in zip(plain.channels, solutions, made.full_wave.channels, strict=True):
        before = solved_field(view, solution)
        after_db = max(crosspol_in_beam_db(field.radiator, field.beams_uv[0]) for field in optimised.far_fields)
        assert after_db < min(-38, crosspol_in_beam_db(before.radiator, before.beams_uv[0]) - 6)
        assert optimised.far_fields[optimised.nearest].beam_gains_dbi[0] > before.beam_gains_dbi[0] - 1
