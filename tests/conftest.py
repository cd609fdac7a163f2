import random
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from photonsim.cli.app import main
from photonsim.numerics import random_streams
from photonsim.optics.components import COMPONENTS

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis would also draw the constants of whichever modules the earlier tests happened to import.
providers.is_local_module_file = lambda _: False

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--fresh-seeds", default="0", help="gives other seeds to the runs that name none")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A run that names no seed draws it from the test's name, so that no test passes or fails by luck.

    This is a hook since a fixture would start after those of a whole module.
    """
    generator = random.Random(f"{item.nodeid}/{item.config.getoption('--fresh-seeds')}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(random_streams, "secrets", SimpleNamespace(randbelow=generator.randrange))
        return (yield)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    # Lines of progress depend on the clock, and so on whether this test happens to be the one that compiles.
    monkeypatch.setattr("photonsim.cli.progress.SECONDS_BETWEEN_LINES", float("inf"))

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def lab_data():
    if not (SHARED / "lab-data").is_dir():
        pytest.skip("the public lab data is not beside the checkout, in ../shared/lab-data")
    return SHARED / "lab-data"


@pytest.fixture(autouse=True)
def own_components_are_forgotten():
    """A component that a test or an example defines must not appear in another test's schema."""
    before = dict(COMPONENTS)
    yield
    COMPONENTS.clear()
    COMPONENTS.update(before)
