import pytest

from benchmarks.fuzz import PARSERS, fuzz


@pytest.mark.parametrize("parser", PARSERS)
def test_damaged_input_is_read_or_refused_cleanly(parser):
    tally = fuzz(parser, seed=0, cases=200)
    assert not tally.failures
    assert 0 < tally.accepted < tally.cases == 200
