"""The learned crew decoder and the rule selector, on generated shops that their training did not see."""

import argparse
import time

import numpy as np

import gprules
from benchmarks.common import RESULTS
from benchmarks.kernel_speed import least_seconds
from gprules._runtime.run import Run
from gprules.cli.output import print_table
from gprules.exact.cp.scheduler import assign_crews
from gprules.intervals import estimate
from gprules.learned.crew_decoder.scheduler import load_decoder
from gprules.learned.crew_decoder.training import Encoding
from gprules.learned.dqn.stage_training import shipped_actions
from gprules.learned.trainer import MAKESPAN
from gprules.report import write_plot
from gprules.shop.schedule import PROCESS, SETUP
from gprules.shop.workshops import Workshop
from gprules.simulator.dispatch import dispatch
from gprules.timing.builder.genome import CREW, FREE, Genome, ranks
from gprules.timing.builder.timeline import new_timeline

SEED = 2025
REFERENCE_ITERATIONS = 25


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
    """The shipped selector against each of its actions throughout, on the same shops."""
    actions, rows = shipped_actions(), []
    for name in ("assorted", "mixed", "jobshop", "J20M10F3"):
        shops = gprules.generate(name, count, SEED)
        chosen = np.array([gprules.solve(shop, "dqn").value for shop in shops])
        above = {
            rule.name: estimate(100 * (chosen / [dispatch(shop, rule).value() for shop in shops] - 1))
            for rule in actions
        }
        best = max(above, key=lambda own: above[own].mean)
        mean, low, high = above[best]
        rows.append((name, best, f"{mean:+.2f}%", f"{low:+.2f} to {high:+.2f}"))
    print_table(("Workshop", "Best action throughout", "dqn against it", "95% interval"), rows)


def papers_selector(seeds: int) -> None:
    """Whether it comes to prefer the composite rules, as in the paper's Figure 15."""
    for seed in range(1, seeds + 1):
        out = RESULTS / f"dqn-paper-{seed}.safetensors"
        training = gprules.train("dqn", out, seed, preset="paper", workshop="J10M5F3", shops=300, epochs=15)
        write_plot(training, out.with_suffix(".png"))
        composite, last = training.choices.filter(like="igpa").sum(axis=1), training.choices.iloc[-1]
        print(
            f"Seed {seed}: composite rules make {composite.iloc[0]:.0%} of the decisions at first and "
            f"{composite.iloc[-1]:.0%} at last; {last.idxmax()} makes {last.max():.0%}. {training.summary()}"
        )


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("part", choices=("decoder", "selector", "paper"))
    arguments.add_argument(
        "--count", type=int, help="encodings (100), shops of each workshop (300), or seeds (3)"
    )
    options = arguments.parse_args()
    if options.part == "decoder":
        crew_decoder(options.count or 100)
    elif options.part == "selector":
        rule_selector(options.count or 300)
    else:
        RESULTS.mkdir(exist_ok=True)
        papers_selector(options.count or 3)


if __name__ == "__main__":
    main()
