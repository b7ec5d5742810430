import logging

import pytest
from hypothesis import HealthCheck, settings

from gprules import Run

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--seed-shift", type=int, default=0, help="thousands to add to each search's seed")


def pytest_runtest_setup(item):
    if item.get_closest_marker("own_seed") and item.config.getoption("--seed-shift"):
        pytest.skip("it is about the seed that it gives")


@pytest.fixture(autouse=True, scope="session")
def shifted_seeds(request):
    """A test of a random search must hold with any seed, and this is how to try others."""
    shift, begin = 1000 * request.config.getoption("--seed-shift"), Run.__init__

    def begin_shifted(run, *arguments, **named):
        begin(run, *arguments, **named)
        run.seed += shift

    with pytest.MonkeyPatch.context() as patch:
        if shift:
            patch.setattr(Run, "__init__", begin_shifted)
        yield


@pytest.fixture(autouse=True)
def logger_as_in_a_library():
    """The command line takes the logger for itself, which would hide warnings from the next test's caplog."""
    yield
    logger = logging.getLogger("gprules")
    logger.handlers, logger.propagate = [], True
