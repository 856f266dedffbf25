"""The full-wave optimiser and its tolerance study on Dask, and the values that stay on a worker."""

import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

from ra_layout import build, load_design
from ra_layout.solver.reduced.antenna import ReducedAntenna
from ra_layout.solver.resident import residence as residence_module
from ra_layout.solver.resident.hosts import OwnProcesses, hosts_of
from ra_layout.solver.resident.residence import Residence, Resident
from ra_layout.synthesis.optimiser import solved_band
from tests.layouts import assert_refused

distributed = pytest.importorskip("distributed")

DESIGN = """
band_ghz = [8.9, 9.1]
aperture.diameter_mm = 72
solver = { accuracy = "draft", incidence = "normal" }
feed.position_mm = [8, -12, 60]
pattern = { method = "optimize", beams_deg = [[20, 40]] }
optimize = { model = "full-wave", nulls_deg = [[25, 220]] }
tolerances = { trials = 20, permittivity = 0, laminate_mm = 0, air_gap_mm = 0 }
"""


@contextmanager
def cluster_of(workers, **options):
    options |= {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1", "protocol": "tcp"}
    with (
        distributed.LocalCluster(n_workers=workers, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def kept_here():
    return [value for shelf in residence_module._shelves.values() for value in shelf.values.values()]


def test_a_resident_is_made_once_and_again_only_if_it_is_lost():
    made = []

    def make(number):
        made.append(number)
        return [number]

    residents = [Resident(partial(make, number)) for number in range(70)]
    with ThreadPoolExecutor(1) as pool, Residence(hosts_of(pool)) as residence:
        residence.settle(residents)
        assert dict(residence.visit(residents[::-1], sum)) == {index: 69 - index for index in range(70)}
        assert made == list(range(70))
        (shelf,) = residence_module._shelves.values()
        del shelf.values[residents[5].key]
        residence.evict(residents[8:])
        assert dict(residence.visit(residents[3:8], sum)) == {index: 3 + index for index in range(5)}
        assert made[70:] == [5]
        assert sorted(kept_here()) == [[number] for number in range(8)]
    assert not kept_here()


def test_what_a_killed_program_left_on_a_worker_is_cleared_by_a_later_one():
    with ThreadPoolExecutor(1) as pool, Residence(hosts_of(pool)) as killed, Residence(hosts_of(pool)) as later:
        killed.settle([Resident(lambda: "left")])
        list(killed.settling())
        (shelf,) = residence_module._shelves.values()
        for idle_s, kept in ((60, ["left", "new"]), (24 * 3600, ["new", "new"])):
            shelf.used_at_s -= idle_s
            later.settle([Resident(lambda: "new")])
            list(later.settling())
            assert kept_here() == kept


def test_this_machine_s_processes_keep_what_cannot_travel_and_end_with_the_residence():
    residents = [Resident(lambda: (os.getpid(), threading.Lock())) for _ in range(4)]  # a lock cannot be pickled
    with Residence(OwnProcesses(2, "threading")) as residence:
        residence.settle(residents)
        pids = dict(residence.visit(residents, lambda held: held[0]))
        residence.settle([Resident(lambda: threading.Event().wait(600))])
    assert pids[0] == pids[2] != pids[1] == pids[3]
    assert not any(map(psutil.pid_exists, pids.values()))


def test_the_workers_memory_decides_on_a_cluster_and_not_this_machine_s(run, monkeypatch, forbid):
    Path("d.toml").write_text(DESIGN)
    forbid("ra_layout.pipeline.laying_out.synthesise")
    forbid("ra_layout.pipeline.solving.dispatch.frequencies_at_once")
    forbid("ra_layout.pipeline.sizing.housing._processes")
    with cluster_of(1, processes=False, memory_limit="1GB") as client:
        monkeypatch.setattr("ra_layout.pipeline.sizing.housing.memory_bytes", lambda *_: (1e8, 2e8))
        refusal = run("build", "d.toml", "--scheduler", client.scheduler.address)
        assert_refused(refusal, "optimize.model", "13 frequencies", "1.5 GB", *client.nthreads(), "Add workers")


def watch_the_matrices():
    """On a worker: count those that are made, and let none be pickled."""
    made = solved_band.made_ghz = []
    make = ReducedAntenna.__init__

    def counted(self, **fields):
        made.append(fields["frequency_ghz"])
        make(self, **fields)

    def refuse(self, protocol):
        raise AssertionError("a frequency's matrices were to leave their worker")

    ReducedAntenna.__init__ = counted
    ReducedAntenna.__reduce_ex__ = refuse


def made_here():
    return getattr(solved_band, "made_ghz", [])


@pytest.mark.slow
def test_a_build_on_dask_loses_two_workers_midway_and_is_the_same_to_the_bit(tmp_path, monkeypatch, forbid):
    monkeypatch.setattr("ra_layout.synthesis.optimiser.search._FULL_EFFORT", 1)
    monkeypatch.setattr("ra_layout.synthesis.optimiser.solved_band._DENSER", 3)
    (tmp_path / "d.toml").write_text(DESIGN)
    design = load_design(tmp_path / "d.toml")
    here = build(design, tmp_path / "here", formats=[], tolerances=True)

    monkeypatch.setattr("ra_layout.pipeline.sizing.refining.REVISION", -1)  # as if no round were cached
    forbid("ra_layout.pipeline.solving.dispatch.local_workers")
    forbid("ra_layout.pipeline.sizing.housing.OwnProcesses")
    with cluster_of(3, processes=True, memory_limit=0) as client:
        client.run(watch_the_matrices)
        pids = client.run(os.getpid)
        first, second, _ = pids
        victims = {
            ("Optimising in full wave, round 2 of 3", 1): first,
            ("Solving the tolerances in full wave", 5): second,
        }
        seen = {}

        def kill_midway(stage, done, total):
            if victim := victims.pop((stage, done), None):
                seen[victim] = client.run(made_here)
                psutil.Process(pids[victim]).kill()

        there = build(
            design,
            tmp_path / "there",
            formats=[],
            tolerances=True,
            progress=kill_midway,
            executor=client.get_executor(),
        )
        assert not any(client.run(kept_here, on_error="ignore").values())

    assert not victims
    assert np.array_equal(there.layout.values, here.layout.values)
    assert there.summary["full_wave"]["tolerances"]["trials"] == 20
    assert json.dumps(there.summary["full_wave"]) == json.dumps(here.summary["full_wave"])
    # Each frequency was made once, on one worker; and after the death, only those of the dead worker were made again.
    before, after = seen[first], seen[second]
    assert sorted(map(len, before.values())) == [2, 2, 3]
    assert len(set().union(*before.values())) == 7
    again = [at_ghz for name, made in after.items() for at_ghz in made[len(before.get(name, ())) :]]
    assert again and len(again) == len(set(again)) and set(again) <= set(before[first])
