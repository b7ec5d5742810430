import math
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import Meta

from gprules._runtime.kinds import Count, Many, Name, NonNegative, Positive, Range, Record, Share, Whole
from gprules._runtime.validation import checked, read_settings, updated, validated
from gprules.errors import InputError


class Stop(Record):
    machine: Name
    start: NonNegative | datetime | date = 0
    end: Positive | None = None

    def __post_init__(self):
        if self.end == self.start:
            raise InputError("it ends as it starts.")


class Study(Record):
    noun = "setting"

    population: Count = 200
    mutation: Share = 0.5
    jobs: Range[Count] = (10, 10)
    stops: Many[Stop] = ()
    factor: Positive | dict[Name, Positive] = 1
    scheme: Literal["queue", "job"] = "queue"
    stages: Annotated[tuple[tuple[Share, Count], ...], Meta(min_length=1)] = ((1.0, 2),)
    weighted: bool = True


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("population", 3.0, 3),
        ("population", np.int32(3), 3),
        ("population", None, 200),
        ("mutation", np.float32(0.25), 0.25),
        ("weighted", np.False_, False),
        ("jobs", 5, (5, 5)),
        ("jobs", np.array([2, 5]), (2, 5)),
        ("stops", {"machine": 7}, (Stop("7"),)),
        ("stops", [{"machine": "A", "start": date(2026, 1, 5)}], (Stop("A", date(2026, 1, 5)),)),
        ("stops", [Stop("A", datetime(2026, 1, 5, 6))], (Stop("A", datetime(2026, 1, 5, 6)),)),
        ("factor", {3: 2}, {"3": 2.0}),
    ],
)
def test_other_ways_to_write_a_value(key, value, expected):
    found = getattr(checked({key: value}, Study), key)
    assert found == expected
    assert type(found) is type(expected)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"populaton": 3}, "unknown setting 'populaton'. Did you mean 'population'?"),
        ({"population": True}, "population must be a whole number of at least 1, not True."),
        ({"population": 2.5}, "population must be a whole number of at least 1, not 2.5."),
        ({"mutation": math.nan}, "mutation must be a number from 0 to 1, not nan."),
        ({"mutation": "0.5"}, "mutation must be a number from 0 to 1, not '0.5'. Write it without quotes."),
        ({"jobs": [5, 2]}, "jobs must be a whole number of at least 1, or two in rising order, not [5, 2]."),
        ({"stops": [{"machine": "A"}, {}]}, "stops[1]: the key 'machine' is missing."),
        ({"stops": {"machin": "A"}}, "stops: unknown key 'machin'. Did you mean 'machine'?"),
        ({"stops": [{"machine": "A", "start": 2, "end": 2}]}, "stops[0]: it ends as it starts."),
        ({"stops": [3]}, "stops[0] must be a table with the keys machine, start, end, not 3."),
        ({"factor": {"Mill": math.inf}}, "factor.Mill must be a number above 0, not inf."),
        ({"factor": []}, "factor must be a number above 0, or a table, not []."),
        ({"scheme": "queu"}, "unknown scheme 'queu'. Did you mean 'queue'?"),
        ({"stages": []}, "stages must be a list with a length of at least 1, not []."),
        ({"stages": [[1, 0]]}, "stages[0][1] must be a whole number of at least 1, not 0."),
        ({"weighted": 1}, "weighted must be true or false, not 1."),
        (Study(population=0), "population must be a whole number of at least 1, not 0."),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(table, message):
    with pytest.raises(InputError) as caught:
        checked(table, Study)
    assert str(caught.value) == message


KEYS = st.sampled_from([*Study.__struct_fields__, *Stop.__struct_fields__])
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS | st.integers(), inner, max_size=2),
    max_leaves=5,
)


@given(KEYS, ANYTHING)
def test_anything_is_refused_in_our_words_or_passes_again_unchanged(key, value):
    study = Study()
    with suppress(InputError):
        study = checked({key: value}, Study)
    assert checked(study, Study) == study


def test_settings_from_a_file_and_from_arguments_add_up(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text("population = 50\njobs = [2, 4]\n")
    study = updated(read_settings(path, Study(mutation=0.1)), {"population": None, "scheme": "job"})
    assert study == Study(population=50, jobs=(2, 4), mutation=0.1, scheme="job")
    path.write_text("population = 0\n")
    with pytest.raises(InputError, match=r"study\.toml: population must be"):
        read_settings(path, Study())


def test_options_are_checked_by_their_annotations():
    @validated
    def search(shop: object, tenure: Whole | None = None, *, windows: bool = True):
        return shop, tenure, windows

    assert search("shop", 3.0) == ("shop", 3, True)
    with pytest.raises(InputError, match="tenure must be a whole number of at least 0, not -1"):
        search("shop", tenure=-1)
    with pytest.raises(InputError, match="windows must be true or false, not 'no'"):
        search("shop", windows="no")
