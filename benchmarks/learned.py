"""The learned crew decoder and the rule selector, on generated shops that their training did not see."""

import argparse
import time

import numpy as np

import gprules
from benchmarks.kernel_speed import least_seconds
from gprules._runtime.run import Run
from gprules.cli.output import print_table
from gprules.exact.cp.scheduler import assign_crews
from gprules.intervals import differences, estimate
from gprules.learned.crew_decoder.scheduler import load_decoder
from gprules.learned.crew_decoder.training import Encoding
from gprules.learned.dqn.environment import PAPER_RULES, Actions
from gprules.learned.trainer import MAKESPAN
from gprules.shop.schedule import PROCESS, SETUP
from gprules.shop.workshops import Workshop
from gprules.timing.builder.genome import CREW, FREE, Genome, ranks
from gprules.timing.builder.timeline import new_timeline

SEED = 2025
REFERENCE_ITERATIONS = 25
# Under their own schemes, which choose machines better than that of the paper does.
OTHER_RULES = ("spt", "mined-makespan")


def first_free_crew(encoding: Encoding) -> Genome:
    """In the genome's order, each setup takes the crew that has been free the longest."""
    shop, genome, plan = encoding.shop, encoding.genome.copy(), encoding.schedule(encoding.genome)
    length = np.zeros((4, shop.num_operations))
    length[plan.kind, plan.operation] = plan.end - plan.start
    machines = dict(zip(plan.operation.tolist(), plan.machine.tolist(), strict=True))
    ready, free, crews = shop.release.copy(), np.zeros(shop.num_machines), np.zeros(shop.crews)
    for operation in np.argsort(ranks(genome)):
        job, machine = shop.operation_job[operation], machines[operation]
        if length[SETUP, operation]:
            crew = genome[CREW, operation] = crews.argmin()
            crews[crew] = free[machine] = max(free[machine], crews[crew]) + length[SETUP, operation]
        ready[job] = free[machine] = max(free[machine], ready[job]) + length[PROCESS, operation]
    return genome


def decode_one(encoding: Encoding) -> tuple[dict[str, float], dict[str, float]]:
    """Makespans and seconds."""
    decoder, timeline = load_decoder(), new_timeline(encoding.arrays)
    basic, best_fit = encoding.schedule(encoding.genome), encoding.genome.copy()
    best_fit[CREW] = FREE
    started = time.process_time()
    quick = assign_crews(encoding.shop, MAKESPAN, Run(), basic)
    between = time.process_time()
    reference = encoding.by_cp(REFERENCE_ITERATIONS)
    seconds = {"CP, as in ilcpea": between - started, "CP": time.process_time() - between}
    seconds["learned"] = least_seconds(lambda: decoder(encoding.arrays, timeline, encoding.genome.copy()), 9)
    schedules = {
        "basic": basic,
        "first free crew": encoding.schedule(first_free_crew(encoding)),
        "the crew that starts first and idles least": encoding.schedule(best_fit),
        "learned": encoding.by_decoder(decoder),
        "CP, as in ilcpea": quick,
        "CP": reference,
    }
    return {name: schedule.value() for name, schedule in schedules.items()}, seconds


def crew_decoder(count: int) -> None:
    runs = [decode_one(Encoding(Workshop.of("mixed"), SEED, number, 0)) for number in range(count)]
    gaps = {name: np.array([own[name] / own["CP"] - 1 for own, _ in runs]) for name in runs[0][0]}
    seconds = {name: np.mean([own[name] for _, own in runs]) for name in runs[0][1]}
    rows = [
        (
            name,
            f"{gap.mean():.2%}",
            *(f"{1 - gap[part::2].mean() / gaps['basic'][part::2].mean():.1%}" for part in (0, 1)),
            f"{seconds[name] * 1e3:.3f}" if name in seconds else "",
            f"{seconds[name] / seconds['learned']:.0f}" if name in seconds else "",
        )
        for name, gap in gaps.items()
    ]
    header = ("Decoding", "Above CP", "Gap closed: random", "a rule's", "ms", "Time over learned")
    print_table(header, rows)


def rule_selector(count: int) -> None:
    actions, random, rows = Actions(PAPER_RULES), np.random.default_rng(SEED), []
    for name in ("J10M5F3", "J20M10F3", "J50M15F3"):
        shops = gprules.generate(name, count, SEED)
        chosen = [gprules.solve(shop, "dqn").value for shop in shops]
        by_chance = [
            actions.follow(shop, lambda _: random.integers(len(PAPER_RULES))).value for shop in shops
        ]
        fixed = {
            rule: np.mean([actions.follow(shop, lambda _, own=action: own).value for shop in shops])
            for action, rule in enumerate(actions.names)
        }
        best, lead = min(fixed, key=fixed.__getitem__), estimate(differences(by_chance, chosen))
        others = (np.mean([gprules.solve(shop, rule).value for shop in shops]) for rule in OTHER_RULES)
        means = (f"{np.mean(own):.1f}" for own in (chosen, by_chance))
        rows.append(
            (
                name,
                *means,
                f"{lead.low:.1f} to {lead.high:.1f}",
                f"{best} {fixed[best]:.1f}",
                *(f"{mean:.1f}" for mean in others),
            )
        )
    print_table(
        ("Workshop", "dqn", "At random", "Its lead, 95%", "Best action throughout", *OTHER_RULES), rows
    )


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("part", choices=("decoder", "selector"))
    arguments.add_argument("--count", type=int, help="encodings (100), or shops of each workshop (30)")
    options = arguments.parse_args()
    if options.part == "decoder":
        crew_decoder(options.count or 100)
    else:
        rule_selector(options.count or 30)


if __name__ == "__main__":
    main()
