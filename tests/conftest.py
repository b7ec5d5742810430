import logging

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def logger_as_in_a_library():
    """The command line takes the logger for itself, which would hide warnings from the next test's caplog."""
    yield
    logger = logging.getLogger("gprules")
    logger.handlers, logger.propagate = [], True
