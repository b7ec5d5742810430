"""Fill `stored/` with what release 0.1.0 (commit 595e1ca) does and writes. It runs under that release only:

git worktree add ../release 595e1ca && PYTHONPATH=../release python tests/release/record.py
"""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import facts
from facts import STORED

import gprules
from gprules import Downtime, Job, Operation
from gprules.rules.named import CLASSIC, ROUTINGS, SHIPPED
from gprules.rules.terminals import ALIASES, TERMINALS
from gprules.shop.features import Calendar

MACHINES = ["M1", "M2", "M3", "M4"]
FAMILIES = ["steel", "brass", "zinc"]
SHOPS = {
    "plain": set(),
    "orders": {"orders", "undated", "zeros"},
    "fractional": {"orders", "fractions"},
    "families": {"orders", "families", "crews", "zeros"},
    "ratio": {"ratio", "crews", "fractions"},
    "downtime": {"orders", "families", "by machine", "downtime"},
    "pallets": {"orders", "pallets"},
    "everything": {"orders", "undated", "zeros", "families", "by machine", "crews", "pallets", "downtime"},
    "everything-fractional": {"orders", "fractions", "families", "crews", "pallets", "downtime", "stations"},
}
WORKSHOP = """\
jobs = [6, 12]
machines = [4, 6]
operations = [2, 4]
eligible = [1, 3]
flexible_share = 0.7
tours = true
imbalance = 0.4
times = [10, 120]
time_spread = 0.3
releases = [0, 50]
due_factor = 1.7
families = 4
setup_times = [15, 45]
crews = 2
pallets = 5
pallet_choices = [1, 2]
pallet_times = [2, 9]
stations = 2
stops = 2
stop_times = [20, 60]
"""
SCENARIO = """\
version = 1
title = "Every kind of change"
shop = "shops/everything.json"
objective = "mean-flowtime"
methods = ["atcs"]
reactions = ["dispatch"]
replications = 3
seed = 2
time_limit = 2
iterations = 5
replan_iterations = 2

[base]
duration_cv = 0.15
breakdowns = { mtbf = 100, mttr = 5, machines = ["M1"] }

[cases.Known]
maintenance = [{ machine = "M1", start = 5, length = 4 }, { machine = "M2", start = 50, end = 52 }]
add_machine = { like = "M2", name = "M5", count = 1 }
remove_machine = "M2"
time_factor = { M1 = 0.8 }
cancel = "J2"
due_factor = 0.8
stations = 2
pallet_copies = 2

[cases.Demand]
demand = 1.5

[cases.Surprises]
down = { machine = "M3", start = 10, length = { from = 5, to = 15, step = 10 } }
rush = [
    { like = "J1", at = 8, name = "Hot", count = 1, weight = 9, due = 60 },
    { at = 12, operations = [{ times = { M1 = 4 }, family = "steel", pallets = [] }] },
]
crews = [1, 2]
"""


def drawn_shop(name, has):
    draw = random.Random(name)

    def time(low, high):
        if "zeros" in has and draw.random() < 0.1:
            return 0
        return round(draw.uniform(low, high), 2) if "fractions" in has else draw.randint(low, high)

    def operation():
        return Operation(
            {machine: time(1, 9) for machine in draw.sample(MACHINES, draw.randint(1, 3))},
            family=draw.choice([*FAMILIES, *FAMILIES, None]) if "families" in has else None,
            pallets=draw.sample(["F1", "F2", "F3"], draw.randint(0, 2)) if "pallets" in has else (),
        )

    def job(number):
        operations = [operation() for _ in range(draw.randint(2, 5))]
        if "orders" not in has:
            return Job(f"J{number}", operations)
        release = draw.choice([0, time(0, 15)])
        due = {} if "undated" in has and number % 3 == 0 else {"due": round(release + time(15, 45), 2)}
        return Job(f"J{number}", operations, release, weight=draw.choice([1, 2, 4, 0.5]), **due)

    jobs = [job(number) for number in range(1, 9)]
    setups = {(one, other): time(1, 5) for one in FAMILIES for other in FAMILIES if one != other}
    if "by machine" in has:
        setups |= {("M2", *pair): time(1, 9) for pair in setups}
    starts = [(machine, time(low, low + 8)) for machine in MACHINES[:3] for low in (0, 20, 40)]
    stops = [Downtime(machine, start, round(start + 1 + time(1, 6), 2)) for machine, start in starts]
    return gprules.build_shop(
        jobs,
        machines=MACHINES,
        setups=setups if "families" in has else None,
        setup_ratio=0.3 if "ratio" in has else None,
        crews=(2 if "ratio" in has else 1) if "crews" in has else None,
        pallets={pallet: time(1, 3) for pallet in ("F1", "F2", "F3")} if "pallets" in has else None,
        stations=2 if "stations" in has else 1,
        downtime=stops if "downtime" in has else (),
        name=name,
    )


def save(name, content):
    """A line for each entry, so that a change shows in a diff."""
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    (STORED / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")


def record_schedules():
    for name, has in SHOPS.items():
        gprules.write(drawn_shop(name, has), STORED / "shops" / f"{name}.json")
    (stream,) = gprules.generate("dynamic", jobs=10, warmup=4, machines=4, eligible=[1, 3], operations=[1, 4])
    gprules.write(stream, STORED / "shops" / "stream.json")
    situations = facts.situations()

    def everywhere(rule):
        return " ".join(facts.scheduled(situation, rule) for situation in situations.values())

    for path in SHIPPED.glob("*.json"):
        shutil.copy(path, STORED / "rules")
    arithmetic = (
        "min(PT / (NOM - 1), abs(SL), 9) + max(exp(TIS), W) / exp(TIS) - (exp(DD * 30) - exp(DD * 30))"
    )
    gprules.Rule(arithmetic, "exp(40 * WIQ) * NIQ", name="my rule").save(STORED / "rules" / "arithmetic.json")
    save("named", {name: everywhere(name) for name in CLASSIC})
    save("rule-files", {path.name: everywhere(path) for path in sorted((STORED / "rules").iterdir())})
    shop, _ = situations["downtime"]
    routed = {name: gprules.solve(shop, "spt", routing=name).schedule for name in ROUTINGS}
    save("routings", {name: facts.schedule_digest(schedule) for name, schedule in routed.items()})
    save("formulas", {name: list(map(everywhere, facts.rules_with(name))) for name in [*TERMINALS, *ALIASES]})
    sums = {
        f"{name}; {scheme}": facts.terminal_sums(situation, scheme, list(TERMINALS))
        for name, situation in situations.items()
        for scheme in facts.SCHEMES
    }
    save("terminals", {"names": list(TERMINALS)} | sums)


def record_files():
    shops = {name: shop for name, (shop, _) in facts.situations().items()}
    shops["dated"] = replace(shops["everything"], calendar=Calendar("minutes", datetime(2030, 1, 7, 6)))
    (shops["jobshop"],) = gprules.generate(
        "J10M5F3", jobs=3, operations=5, eligible=1, tours=True, releases=0
    )
    shops["jobshop"] = replace(shops["jobshop"], due=[float("inf")] * 3, weight=[1] * 3)
    shops["setups"] = drawn_shop("setups", {"families"})
    folder = STORED / "formats"
    written = {
        "dated.json": None,
        "dated.xlsx": None,
        "dated": None,
        "ratio.xlsx": None,
        "stream": None,
        "fractional.csv": None,
        "orders.tsv": None,
        "plain.fjs": None,
        "setups.fjs": None,
        "jobshop.orlib.txt": "orlib",
        "jobshop.taillard.txt": "taillard",
    }
    for name, format in written.items():
        gprules.write(shops[name.split(".")[0]], folder / name, format)
    save("shop-files", {name: facts.shop_digests(gprules.read(folder / name)) for name in written})
    values = {}
    for shop in ("formats/dated.json", "shops/everything-fractional.json"):
        result = gprules.solve(gprules.read(STORED / shop), "atcs", "mean-weighted-flowtime")
        for suffix in (".csv", ".tsv", ".xlsx", ".json"):
            name = Path(shop).stem + suffix
            gprules.write(result.schedule, STORED / "schedules" / name)
            values[name] = [shop, result.value]
    save("schedule-files", values)


def record_studies():
    (STORED / "workshop.toml").write_text(WORKSHOP)
    save("workshops", {name: facts.workshop_digests(name) for name in facts.WORKSHOPS})
    (STORED / "scenario.toml").write_text(SCENARIO)
    table = gprules.whatif(STORED / "scenario.toml", workers=1).table
    save("scenario-means", dict(zip(table["case"], table["mean"], strict=True)))


def record_long_runs():
    def stop_late(progress):
        if progress.done >= 0.5 and not stopped:
            stopped.append(signal.raise_signal(signal.SIGINT))

    stopped = []
    shops = [gprules.read(STORED / "shops" / "orders.json")]
    checkpoint = STORED / "mining.checkpoint.json"
    gprules.mine(shops, generations=6, seed=1, workers=1, checkpoint=checkpoint, progress=stop_late)
    assert checkpoint.exists()
    model = STORED / "dqn.safetensors"
    gprules.train(
        "dqn", model, workshop="J10M5F3", shops=4, epochs=1, rules=["spt", "mwkr", "-NOR"], workers=1
    )


def record_program():
    with tempfile.TemporaryDirectory() as folder:
        release = {"PYTHONPATH": str(Path(gprules.__file__).resolve().parents[1])}
        program = [sys.executable, facts.HERE.resolve() / "program.py"]
        printed = subprocess.check_output(program, cwd=folder, env=os.environ | release, text=True)
    (STORED / "program.txt").write_text(printed)


if __name__ == "__main__":
    shutil.rmtree(STORED, ignore_errors=True)
    for part in ("shops", "rules", "formats", "schedules"):
        (STORED / part).mkdir(parents=True)
    record_schedules()
    record_files()
    record_studies()
    record_long_runs()
    record_program()
    save("signatures", facts.signatures())
    save("flags", facts.flags())
