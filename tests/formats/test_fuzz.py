import pytest

from benchmarks.fuzz import PARSERS, fuzz


@pytest.mark.parametrize("parser", PARSERS)
def test_damaged_input_is_read_or_refused_cleanly(parser):
    outcome = fuzz(parser, seed=0, cases=200)
    assert not outcome.failures
    assert 0 < outcome.accepted < outcome.cases == 200
