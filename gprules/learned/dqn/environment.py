"""The IGPA paper's Section 5 as a Gymnasium environment: at each decision, an agent picks a rule."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np

from gprules._runtime.files import PathLike
from gprules._runtime.run import Run
from gprules.errors import GprulesError, InputError, unknown
from gprules.learned.passes import one_pass
from gprules.rules.named import find_rule, named_rule
from gprules.rules.rule import DEFAULT_ROUTING, Rule
from gprules.shop.model import Shop
from gprules.shop.result import Result
from gprules.shop.workshops import Workshop
from gprules.simulator.queues import free_at
from gprules.simulator.simpy.policy import formulas_of
from gprules.simulator.simpy.stepper import Stepper
from gprules.simulator.state import inserts
from gprules.timing.replay import replay

# The paper's Tables 12 and 13, under its decoder. Its FIFO goes by release date.
PAPER_NAMES = ("spt", "edd", "fifo", "slack", "lpt", "igpa1", "igpa2", "igpa3", "igpa4", "igpa5")
PAPER_RULES = tuple(
    Rule("RD" if name == "fifo" else named_rule(name).priority, scheme="insert", name=name)
    for name in PAPER_NAMES
)
FEATURES = 5
# The last two features are quotients of times, and are cut off here.
LIMIT = 5.0
# For the features alone, a job without a due date is due after this many times its work.
DUE_FACTOR = 2.0


def rules_of(actions: Sequence[Rule | PathLike]) -> tuple[list[Rule], list[str]]:
    """The rules, and what to call them."""
    if isinstance(actions, str) or not isinstance(actions, Sequence) or len(actions) < 2:
        raise InputError(f"The actions must be a list of two rules or more, not {actions!r:.60}.")
    rules = [find_rule(action) for action in actions]
    return rules, [rule.name or str(rule.priority) for rule in rules]


class Actions:
    """Rules that take turns in one run, and so share a scheme."""

    def __init__(self, rules: Sequence[Rule | PathLike]) -> None:
        self.rules, self.names = rules_of(rules)
        planning = sorted({rule.scheme for rule in self.rules} - {"queue"})
        if len(planning) > 1:
            raise InputError(f"Rules of the schemes {' and '.join(planning)} cannot take turns in one run.")
        self.scheme = planning[0] if planning else "queue"
        for name, rule in zip(self.names, self.rules, strict=True):
            if planning and rule.routing not in (None, DEFAULT_ROUTING):
                raise InputError(
                    f"{name} has a routing of its own, which the {self.scheme} scheme cannot use."
                )
        self._formulas = [formulas_of(rule) for rule in self.rules]

    def begin(self, shop: Shop) -> Stepper:
        needs = np.bitwise_or.reduce([formula.needs for both in self._formulas for formula in both])
        return Stepper(shop, self.scheme, int(needs), name="the chosen rules")

    def slot(self, stepper: Stepper, action: int) -> int:
        """The candidate that this rule picks."""
        formula, pairs = self._formulas[action][stepper.is_routing], [view.pair for view in stepper.views]
        return formula.lowest(stepper.arrays, stepper.state, pairs) if len(pairs) > 1 else 0

    def follow(self, shop: Shop, pick: Callable[[Stepper], int], run: Run | None = None) -> Result:
        """One pass, in which `pick` gives the action for each decision. It is replayed, as by `solve`."""
        result = one_pass(self.begin(shop), lambda stepper: self.slot(stepper, pick(stepper)), run or Run())
        return replace(result, schedule=replay(shop, result.schedule))


def observe(stepper: Stepper) -> np.ndarray:
    """The paper's equations 11 to 18. An operation counts as remaining until it is assigned."""
    shop, arrays, state, now = stepper.shop, stepper.arrays, stepper.state, stepper.now
    if inserts(state):
        # All is planned at time 0, so the moment of a decision is when the first candidate is ready.
        now = min((view.pair.ready for view in stepper.views), default=now)
    ends = (free_at(arrays, state, machine, now) for machine in state.machines)
    used = [own.assigned_work / end if end else 0.0 for own, end in zip(state.machines, ends, strict=True)]
    steps, work, lateness = 0, 0.0, {}
    for branch, progress in zip(arrays.branches or arrays.jobs, state.branches, strict=True):
        if (operation := max(progress.next, branch.first)) < branch.end:
            step = arrays.operations[operation]
            steps += branch.end - operation
            work += shop.mean_time[operation : branch.end].sum() if arrays.branches else step.work_left
            job, due = arrays.jobs[step.job], shop.due[step.job]
            lateness[step.job] = now - (due if due < np.inf else job.release + DUE_FACTOR * job.work)
    total_work = sum(job.work for job in arrays.jobs)
    # The paper's lambda, which keeps the divisor from 0, is one operation's mean time.
    overdue = work + sum(lateness.values()) + len(lateness) * total_work / shop.num_operations
    features = (
        min(1.0, sum(used) / len(used)),
        steps / shop.num_operations,
        min(1.0, _quotient(work, total_work)),
        _quotient(min(lateness.values(), default=0.0), max(lateness.values(), default=0.0)),
        _quotient(work, overdue),
    )
    return np.array(features, dtype=np.float32)


def _quotient(dividend: float, divisor: float) -> float:
    return max(-LIMIT, min(LIMIT, dividend / divisor)) if divisor else 0.0


class RuleSelectionEnv(gymnasium.Env[np.ndarray, Any]):
    """A Gymnasium environment. An episode schedules one shop, and an action is the index of a rule.

    The reward is minus the completion time of the operation that was scheduled; for routing it is 0.

    Args:
        shops: A shop, a list to draw from, or a workshop.
        rules: Names, formulas, files or rules. By default the IGPA paper's ten, under the insert scheme.

    Raises:
        InputError: If there are no shops, fewer than two rules, or rules that cannot take turns.
    """

    def __init__(
        self,
        shops: Shop | Sequence[Shop] | PathLike = "J10M5F3",
        rules: Sequence[Rule | PathLike] = PAPER_RULES,
    ) -> None:
        shops = [shops] if isinstance(shops, Shop) else shops
        if isinstance(shops, list | tuple):
            if not shops or not all(isinstance(shop, Shop) for shop in shops):
                raise InputError("A list of shops must hold one Shop or more, and nothing else.")
            self._source: Sequence[Shop] | Workshop = shops
        else:
            self._source = Workshop.of(shops)  # type: ignore[arg-type]
        self._actions = Actions(rules)
        self._stepper: Stepper | None = None
        self.rule_names = tuple(self._actions.names)
        self.action_space = gymnasium.spaces.Discrete(len(self.rule_names))
        low, high = np.array([(0, 0, 0, -LIMIT, -LIMIT), (1, 1, 1, LIMIT, LIMIT)], dtype=np.float32)
        self.observation_space = gymnasium.spaces.Box(low, high)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin an episode.

        Args:
            seed: Seeds the drawing of shops.
            options: `{"shop": shop}` runs that shop in place of a drawn one.

        Returns:
            The first observation, and an empty `info`.

        Raises:
            InputError: If an option is unknown or is no shop.
        """
        super().reset(seed=seed)
        for name in (options or {}).keys() - {"shop"}:
            raise unknown("option", name, ["shop"])
        shop = (options or {}).get("shop") or self._draw()
        if not isinstance(shop, Shop):
            raise InputError(f"The option shop must be a Shop, not a {type(shop).__name__}.")
        self._stepper = self._actions.begin(shop)
        return observe(self._stepper), {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Let one rule make one decision.

        Args:
            action: The rule's index.

        Returns:
            The observation, the reward, whether the episode is over, False, and `info`. The last step's
            `info` has the replayed `schedule` and its `makespan`.

        Raises:
            GprulesError: If no episode is under way.
            InputError: If there is no such action.
        """
        stepper = self._stepper
        if stepper is None or not stepper.views:
            raise GprulesError("No episode is under way: call reset first.")
        if not self.action_space.contains(action):
            raise InputError(
                f"An action is a whole number from 0 to {len(self.rule_names) - 1}, not {action!r}."
            )
        slot = self._actions.slot(stepper, int(action))
        reward = 0.0 if stepper.is_routing else -float(stepper.views[slot].pair.finish)
        stepper.decide(slot)
        if stepper.views:
            return observe(stepper), reward, False, False, {}
        schedule = replay(stepper.shop, stepper.schedule())
        return observe(stepper), reward, True, False, {"schedule": schedule, "makespan": schedule.value()}

    def _draw(self) -> Shop:
        if isinstance(self._source, Workshop):
            return self._source.shop(int(self.np_random.integers(2**31)), 0)
        return self._source[int(self.np_random.integers(len(self._source)))]
