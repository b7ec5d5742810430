from hypothesis import given
from hypothesis import strategies as st

from gprules._jit.declare import flag, inline
from gprules._jit.flatten import flattened

LIMIT = 7


@flag
def is_capped(settings):
    return settings["capped"]


@inline
def larger(one, other):
    return max(one + 0, other + 0)


@inline
def capped(settings, value):
    if not is_capped(settings):
        return value
    return min(value, LIMIT)


@inline
def add_up(values, total):
    for value in values:
        total += value
    return total


@inline
def first_odd(values):
    for value in values:
        if value % 2:
            return value
    return 0


class Machine:
    def work(self, settings, values):
        value, total = 1, 2
        more = add_up(values, total)
        odd = first_odd(values)
        return capped(settings, larger(larger(more, odd), odd - 1)), value, total

    def pause(self, settings):
        if is_capped(settings):
            yield LIMIT


@given(st.lists(st.integers(-9, 9), max_size=5), st.booleans(), st.booleans())
def test_flattened_methods_give_the_same(values, answer, is_settled):
    flat, settings = flattened(Machine, {"is_capped": answer} if is_settled else {})(), {"capped": answer}
    assert flat.work(settings, values) == Machine().work(settings, values)
    assert list(flat.pause(settings)) == list(Machine().pause(settings))


def test_a_settled_flag_is_not_asked():
    assert flattened(Machine, {"is_capped": True})().work(None, [20]) == (LIMIT, 1, 2)


def test_a_class_without_source_is_left_as_it_is():
    scope = {}
    exec("class Typed:\n    def answer(self):\n        return 1", scope)
    assert flattened(scope["Typed"], {}) is scope["Typed"]
