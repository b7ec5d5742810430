import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings

import gprules
from gprules import Job, Operation, Rule, RuleSelectionEnv, build_shop
from gprules.errors import GprulesError, InputError
from gprules.learned.dqn.environment import PAPER_NAMES
from tests.strategies import plants, rules, shops


def play(environment, action):
    environment.reset(seed=0)
    rewards, is_over = [], False
    while not is_over:
        observation, reward, is_over, _, info = environment.step(action)
        assert observation in environment.observation_space
        rewards.append(reward)
    return rewards, info["schedule"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", ["J10M5F3", gprules.generate("wmfs02", 2)])
def test_gymnasiums_checker_passes(source):
    check_env(RuleSelectionEnv(source), skip_render_check=True)


@settings(max_examples=80)
@given(shops(), rules())
def test_one_action_throughout_gives_the_kernels_schedule_of_that_rule(shop, rule):
    other = Rule("-PT", scheme=rule.scheme, relative_times=not rule.relative_times)
    _, schedule = play(RuleSelectionEnv(shop, [other, rule]), 1)
    assert sorted(schedule.tasks()) == sorted(
        gprules.replay(shop, gprules.solve(shop, rule).schedule).tasks()
    )


@settings(max_examples=20)
@given(plants())
def test_an_episode_on_any_plant_is_feasible(shop):
    assert gprules.check(shop, play(RuleSelectionEnv(shop), 2)[1]) == []


def test_features_and_rewards_are_the_papers():
    jobs = [
        Job("A", [Operation({"M1": 2}), Operation({"M2": 4})], due=8),
        Job("B", [Operation({"M1": 6})], due=4),
    ]
    environment = RuleSelectionEnv(build_shop(jobs), PAPER_NAMES)
    first, _ = environment.reset()
    # The mean work left is 6, the mean of work less time to the due date 0, and the mean operation 4.
    assert first.tolist() == [0, 1, 1, 2, 1.5]
    second, reward, *_ = environment.step(environment.rule_names.index("spt"))
    assert reward == -2
    assert second == pytest.approx(np.array([0.5, 2 / 3, 10 / 12, 3, 1]))
    assert play(environment, 0)[0] == [-2, -6, -8]


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        (["spt", "sptt"], "Did you mean 'spt'"),
        ("spt", "two rules or more"),
        (["igpa1", "wait-lrw"], "cannot take turns"),
        (["igpa1", "pt+rpt"], "routing of its own"),
    ],
)
def test_actions_that_cannot_work_are_named(actions, message):
    with pytest.raises(InputError, match=message):
        RuleSelectionEnv(rules=actions)


def test_a_step_needs_an_episode_and_an_action():
    environment = RuleSelectionEnv()
    with pytest.raises(GprulesError, match="call reset"):
        environment.step(0)
    environment.reset()
    with pytest.raises(InputError, match="from 0 to 9"):
        environment.step(10)
