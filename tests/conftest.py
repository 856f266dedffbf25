import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from ra_layout import build, load_design
from ra_layout.cli import main

threadpool_limits(1)  # the tests themselves run in parallel

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the slow tests")


@pytest.hookimpl(tryfirst=True)  # before `-m slow` selects
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "gmsh" in item.fixturenames:  # the usual run needs no extra
            item.add_marker(pytest.mark.slow)
        if item.get_closest_marker("slow") and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="slow: add --slow"))


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests neither read nor fill the user's cache. Parallel workers share one, so that no curve is solved twice."""
    base = tmp_path_factory.getbasetemp()
    os.environ["RA_LAYOUT_CACHE"] = str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache")


@pytest.fixture(scope="session", autouse=True)
def solve_in_process():
    """Starting workers afresh would take longer than most tests. Those of the whole antenna use the real pool."""
    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(1) as pool:
        for module in (
            "solver.periodic.sweep",
            "solver.periodic.estimates",
            "solver.periodic.guide",
            "pipeline.solving.dispatch",
        ):
            patch.setattr(f"ra_layout.{module}.local_workers", lambda: pool)
        yield


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in a scratch folder. Gives its status, output and error text."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return command


@pytest.fixture
def forbid(monkeypatch):
    """Fail the test if a function is called. Name it in the module that calls it."""

    def guard(name):
        monkeypatch.setattr(name, lambda *_, **__: pytest.fail(f"{name} was called"))

    return guard


@pytest.fixture
def gmsh():
    """As a library, to judge our files with. It is GPL, so the product only ever runs it as a program."""
    gmsh = pytest.importorskip("gmsh", reason="needs the extra `palace`")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    """The paper's antenna, built once."""
    return build(load_design("dual-beam"), tmp_path_factory.mktemp("paper"))
