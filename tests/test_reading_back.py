"""A second process reads a large board back. What is found must not depend on which process finds it."""

import multiprocessing
from concurrent.futures import wait

import pytest

from ra_layout.errors import InputError
from ra_layout.pipeline.writing import reading_back
from ra_layout.pipeline.writing.reading_back import read_back, read_backs_of
from ra_layout.progress import silent
from ra_layout.writers.drawings.dxf import write_dxf, write_em_dxf
from ra_layout.writers.fabrication.gerber import write_gerber
from tests.layouts import random_layout

TABLES = {"aperture": {"shape": "rectangle", "size_mm": (50, 37)}, "fabrication": {"min_trace_mm": 0.25}}


@pytest.fixture
def layout(monkeypatch):
    monkeypatch.setattr(reading_back, "_MANY_POINTS", 0)
    monkeypatch.setattr(reading_back, "core_count", lambda: 2)
    return random_layout(**TABLES)


@pytest.fixture
def paths(layout, tmp_path):
    """The first breaks a rule, and the others are of another layout."""
    write_dxf(layout, tmp_path / "a.dxf")
    write_em_dxf(random_layout(1, **TABLES), tmp_path / "b.dxf")
    write_gerber(random_layout(2, **TABLES), tmp_path / "c.zip")
    return [tmp_path / name for name in ("a.dxf", "b.dxf", "c.zip")]


def found_alone(layout, paths):
    findings = [finding for path in paths for finding in read_back(layout, path, with_rules=path == paths[0])]
    assert [finding.message[:5] for finding in findings] == ["Trace", "b.dxf", "c.zip"]
    return findings


def test_the_helper_finds_the_same_faults_and_passes_on_a_refusal(layout, paths, forbid):
    meant = found_alone(layout, paths)
    forbid("ra_layout.pipeline.writing.reading_back.read_back")
    with read_backs_of(layout, 3) as read_backs:
        for path in paths:
            read_backs.add(path)
        wait(read_backs._offered.values())
        assert read_backs.findings(silent) == meant

        cut = paths[0].with_name("cut.zip")
        cut.write_bytes(paths[2].read_bytes()[:-40])
        read_backs.add(cut)
        wait(read_backs._offered.values())
        with pytest.raises(InputError, match=r"cut\.zip: the zip is cut short"):
            read_backs.findings(silent)


def test_files_that_the_helper_has_not_begun_are_read_here(layout, paths):
    with read_backs_of(layout, 3) as read_backs:
        for path in paths:
            read_backs.add(path)
        assert read_backs.findings(silent) == found_alone(layout, paths)
        assert read_backs._offered[paths[2]].cancelled()


def test_an_interrupt_ends_the_helper_at_once(layout, paths):
    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt), read_backs_of(layout, 3) as read_backs:
        for path in paths:
            read_backs.add(path)
        (helper,) = set(multiprocessing.active_children()) - before
        raise KeyboardInterrupt
    assert not helper.is_alive()
