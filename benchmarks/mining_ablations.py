"""What each part of the search is worth: it is left out in turn, at equal CPU time, paired over seeds.

One comparison tunes the weights of all terminals by CMA-ES. A variant such as `default@600` has its own
seconds. A folder stands for the rules 0.json, 1.json and so on that another version mined with those seeds.
Mined rules are kept under results/, and are used again.
"""

import argparse
from pathlib import Path

import numpy as np
from deap import cma

import gprules
from benchmarks.common import RESULTS, on_cpu_time
from benchmarks.scoring import values
from gprules._runtime.executors import open_pool
from gprules._runtime.run import Run
from gprules.intervals import differences, estimate
from gprules.mining.baselines import baseline_for
from gprules.mining.evaluation import Evaluator
from gprules.mining.fitness import objectives_from
from gprules.mining.igpa.pareto import fitness_class
from gprules.mining.instances import draw_instances
from gprules.mining.primitives import choose_primitives
from gprules.mining.refinement.terms import Term, readable
from gprules.mining.refinement.variants import compile_variants
from gprules.mining.settings import MiningSettings
from gprules.mining.sources import source_of
from gprules.rules.rule import Rule
from gprules.shop.objectives import OBJECTIVES

TEST_SEED = 2025
CONFIGS: dict[str, dict[str, object]] = {
    "default": {},
    "no-refinement": {"refinement": False},
    "no-breeding": {"breeding": 0},
    "more-breeding": {"breeding": 0.3},
    "no-inferior": {"inferior": 0},
    "no-norm": {"normalized": "never"},
    "no-seeds": {"known_seeds": False},
}
# The hand-made rule: avoid waiting and slow machines, then most work left or least slack.
START = {"WAIT": 1.0, "EXTRA": 1.0}
MOST_WORK, LEAST_SLACK = {"LRW": -0.2}, {"SL": 0.2}
CMA_OFFSPRING, CMA_SHOPS = 24, 24


class Weights(list):
    def __init__(self, weights: np.ndarray) -> None:
        super().__init__(weights)
        self.fitness = fitness_class(1)()


def by_cma_es(workshop: str, objective: str, seconds: float, seed: int) -> Rule:
    """A weighted sum of all terminals, from the hand-made rule. It is not held to 60 nodes."""
    run, objectives = Run(seconds, seed=seed), objectives_from(objective)
    source = source_of(workshop, {}, seed, as_given=False)
    primitives = choose_primitives(source.examples(), objectives, MiningSettings(normalized="never"), "pair")
    instances, leaves = draw_instances(source, "pair", None, run), primitives.leaves["priority"]
    np.random.seed(seed)
    start = START | (LEAST_SLACK if objectives[0].needs_due_dates else MOST_WORK)
    strategy = cma.Strategy([start.get(leaf.symbol, 0.0) for leaf in leaves], 0.05, lambda_=CMA_OFFSPRING)
    terms, random = {"priority": [Term(leaf, 0.0) for leaf in leaves]}, np.random.default_rng(seed)
    with open_pool(1) as pool:
        evaluator = Evaluator(pool, instances, objectives, [baseline_for(source.examples(), objectives[0])])
        while not run.over():
            offspring, shops = (
                strategy.generate(Weights),
                random.choice(instances.training, CMA_SHOPS).tolist(),
            )
            variants = compile_variants(primitives, terms, "priority", np.tile(offspring, (CMA_SHOPS, 1, 1)))
            for own, score in zip(
                offspring, evaluator.scores(evaluator.variants(*variants, shops), shops), strict=True
            ):
                own.fitness.values = tuple(score)
            strategy.update(offspring)
    return primitives.rule({"priority": readable(list(map(Term, leaves, strategy.centroid.tolist())))})


def mined(variant: str, workshop: str, objective: str, seconds: float, seed: int) -> Rule:
    if Path(variant).is_dir():
        return Rule.load(Path(variant, f"{seed}.json"))
    name, _, own = variant.partition("@")
    seconds = float(own or seconds)
    file = RESULTS / "mining" / f"{workshop}-{objective}-{name}-{seconds:g}" / f"{seed}.json"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        with on_cpu_time():
            if name == "cma-es":
                rule = by_cma_es(workshop, objective, seconds, seed)
            else:
                rule = gprules.mine(workshop, objective, seconds, seed, config=CONFIGS[name], workers=1).rule
        rule.save(file)
    return Rule.load(file)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("variants", nargs="*", default=[*CONFIGS, "cma-es"])
    arguments.add_argument("--shop", default="mixed")
    arguments.add_argument("--objective", default="makespan")
    arguments.add_argument("--seconds", type=float, default=60)
    arguments.add_argument("--seeds", type=int, default=10)
    arguments.add_argument("--test-shops", type=int, default=400)
    options = arguments.parse_args()
    shops, objective = gprules.generate(options.shop, options.test_shops, TEST_SEED), options.objective
    baseline, first = baseline_for(shops, OBJECTIVES[objective]), None
    reference = values([baseline], shops, objective)[0, 0]
    # Tardiness may be 0, so its ratio is one of sums.
    reference = reference if objective == "makespan" else reference.mean()
    for variant in options.variants:
        rules = [
            mined(variant, options.shop, objective, options.seconds, own) for own in range(options.seeds)
        ]
        scores = (values(rules, shops, objective)[0] / reference).mean(axis=1)
        first = scores if first is None else first
        change, low, high = estimate(differences(scores, first))
        print(
            f"{variant}: {scores.mean():.4f} of {baseline.name} ({scores.min():.4f} to {scores.max():.4f}), "
            f"{np.median([rule.size for rule in rules]):.0f} nodes; "
            f"{change:+.4f} ({low:+.4f} to {high:+.4f}) against {options.variants[0]}",
            flush=True,
        )


if __name__ == "__main__":
    main()
