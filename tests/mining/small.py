"""A run that is over in about a second, and passes through every stage."""

import gprules
from gprules._runtime.executors import open_pool
from gprules.mining.evaluation import Evaluator
from gprules.mining.instances import CompiledInstance, InstanceSets
from gprules.shop.objectives import objective_named

SEED = 2
SETTINGS = {"jobs": 6, "operations": [2, 4]}
ARGUMENTS = ("--shop", "J10M5F3", "--set", "jobs=6", "--set", "operations=[2,4]", "--seed", str(SEED))


def mine(**changes):
    return gprules.mine("J10M5F3", **({"seed": SEED, "generations": 8} | SETTINGS | changes))


def means(rules, shops, objective):
    instances = InstanceSets([CompiledInstance.of(shop, "queue") for shop in shops])
    with open_pool(1) as pool:
        evaluator = Evaluator(pool, instances, [objective_named(objective)], rules[:1])
        return evaluator.values(rules, range(len(shops))).mean(axis=(1, 2))
