import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ra_layout import Design, make_layout
from ra_layout.element.lattice import Lattice
from ra_layout.pipeline import cache
from ra_layout.pipeline.curves import supply as curve_supply
from ra_layout.solver.periodic.request import Sweep, along_size
from studies.references import layer
from tests.layouts import assert_refused

CROSS = 'element = {kind = "cross"}\nsolver = {accuracy = "draft"}\n'
SWEEP = Sweep(Design(element={"kind": "cross"}).cell, along_size((9.0, 9.5)), (9.0,), accuracy="draft")


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RA_LAYOUT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def table(path):
    lines = [line for line in Path(path).read_text().splitlines() if not line.startswith("#")]
    return np.genfromtxt(lines, delimiter=",", names=True, dtype=None, encoding=None)


def test_cell_writes_curve_and_picture_and_warns_of_grating_lobes(run):
    Path("d.toml").write_text(CROSS)
    status, output, _ = run(
        "cell", "d.toml", "-o", "c.csv", "--sizes", "9:10:0.5", "--frequencies", "9,16", "--theta", "0,45"
    )
    rows = table("c.csv")
    assert status == 0 and len(rows) == 3 * 2 * 2 * 2 and Path("c.png").read_bytes().startswith(b"\x89PNG")
    assert rows.dtype.names[:7] == (
        "size_mm",
        "frequency_ghz",
        "phase_deg",
        "magnitude",
        "theta_deg",
        "phi_deg",
        "polarization",
    )
    assert "Error estimate" in output and "grating lobe propagates above 14.63 GHz" in output
    assert run("cell", "d.toml", "-o", "one.csv", "--sizes", "9", "--frequencies", "9")[0] == 0
    assert table("one.csv")["phase_deg"][0] == pytest.approx(rows["phase_deg"][0], abs=1)


@pytest.mark.parametrize(
    ("flag", "value", "word"),
    [
        ("--sizes", "5:2:1", "rising"),
        ("--sizes", "2:5:1e-9", "fewer"),
        ("--sizes", "2,9", "overlaps its neighbour"),
        ("--theta", "90", "0 to 89"),
        ("--frequencies", "nan", "--frequencies"),
        ("--frequencies", "900", "wavelengths"),
    ],
)
def test_bad_sweeps_are_refused(run, flag, value, word):
    assert_refused(run("cell", "dual-beam", "-o", "c.csv", flag, value), word)
    assert not list(Path().iterdir())


def test_sweep_on_a_dask_cluster_equals_the_local_one(run, own_cache):
    distributed = pytest.importorskip("distributed")
    Path("d.toml").write_text(CROSS)
    words = ("cell", "d.toml", "--sizes", "8:10:0.5", "--frequencies", "9")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert run(*words, "-o", "dask.csv", "--scheduler", cluster.scheduler_address)[0] == 0
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) >= 5
    shutil.rmtree(own_cache)
    assert run(*words, "-o", "local.csv")[0] == 0
    assert np.allclose(table("dask.csv")["phase_deg"], table("local.csv")["phase_deg"], atol=1e-3)


def test_another_stack_is_simulated_once_and_never_given_the_bundled_curve(own_cache, monkeypatch):
    solver = {"incidence": "normal", "accuracy": "draft"}
    design = Design(layers=[layer(0.813, 3.55), layer(3.0, 1.0)], band_ghz=(8.9, 9), solver=solver)
    first = make_layout(design)
    assert first.curve.cell == design.cell.identity() != curve_supply.bundled_curve().cell
    assert curve_supply._bundled(replace(curve_supply.design_sweep(design), accuracy="normal")) is None
    monkeypatch.setattr(curve_supply, "solve_sweep", None)
    assert np.array_equal(make_layout(design).size_mm, first.size_mm)


def test_sizes_that_differ_only_by_rounding_keep_their_values(own_cache):
    sizes_mm = (9.0, 9.0 + 1e-12)
    curve = curve_supply.simulated(replace(SWEEP, axes=along_size(sizes_mm), adaptive=False), estimate_error=False)
    assert tuple(curve.sizes_mm) == sizes_mm


def test_cache_is_keyed_on_all_that_matters(own_cache):
    curve_supply.simulated(SWEEP, estimate_error=False)
    cell = SWEEP.cell
    cells = [
        replace(cell, lattice=Lattice.square(12.1)),
        replace(cell, lattice=Lattice(12.0, 12.0, is_triangular=True)),
        replace(cell, element=cell.element.model_copy(update={"variables": {"turn_deg": 10.0}})),
        replace(cell, etch_bias_mm=0.01),
        replace(cell, conductivity_s_per_m=5e7),
        replace(cell, layers=(cell.layers[0].model_copy(update={"loss_tangent": 0.003}), cell.layers[1])),
        replace(cell, element=cell.element.model_copy(update={"arm_width_mm": 0.6})),
    ]
    changes = [{"cell": other} for other in cells] + [{"accuracy": "fine"}, {"theta_deg": (1.0,)}, {"adaptive": True}]
    assert cache.load(SWEEP) and not any(cache.load(replace(SWEEP, **change)) for change in changes)


def test_cache_survives_damage_races_and_a_folder_that_cannot_be_written(own_cache, monkeypatch):
    curve = curve_supply.simulated(SWEEP, estimate_error=False)
    (entry,) = own_cache.iterdir()
    whole = entry.read_bytes()
    at = whole.index(curve.phase_deg.flat[0].tobytes())
    for damaged in (b"", whole[: len(whole) // 2], whole[:at] + b"\1\2\3\4" + whole[at + 4 :]):
        entry.write_bytes(damaged)
        assert cache.load(SWEEP) is None
        assert np.allclose(curve_supply.simulated(SWEEP, estimate_error=False).phase_deg, curve.phase_deg)

    def store_and_load(_):
        cache.store(SWEEP, curve)
        return cache.load(SWEEP)

    with ThreadPoolExecutor(4) as pool:
        loaded = [found for found in pool.map(store_and_load, range(40)) if found]
    assert loaded and all(np.array_equal(found.phase_deg, curve.phase_deg) for found in loaded)
    assert list(own_cache.iterdir()) == [entry]
    monkeypatch.setenv("RA_LAYOUT_CACHE", str(entry / "under-a-file"))
    assert np.allclose(curve_supply.simulated(SWEEP, estimate_error=False).phase_deg, curve.phase_deg)
