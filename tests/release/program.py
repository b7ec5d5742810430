"""A user's program from the manual of release 0.1.0. It runs unchanged under every later one.

What it prints does not depend on how good a search is. `stored/program.txt` has what the release printed.
"""

import json
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, redirect_stdout
from io import StringIO
from pathlib import Path

import pandas as pd

import gprules
import gprules.cli
from gprules import Downtime, Job, Operation
from gprules.errors import InputError, UnstableError, UnsupportedError
from gprules.report import write_plot, write_report
from gprules.rules.export import export


def has(frame, columns):
    assert set(columns.split()) <= set(frame.columns), frame.columns


def command(line, keys=""):
    """Run the command line, and check that its JSON has these keys."""
    sys.argv = ["gprules", *line.split(), *["--json"] * bool(keys)]
    with redirect_stdout(StringIO()) as out:
        try:
            gprules.cli.main()
        except SystemExit as stop:
            assert not stop.code, line
    assert not keys or set(keys.split()) <= set(json.loads(out.getvalue())), out.getvalue()


# A shop in code, in files and in DataFrames.
turn = Operation({"lathe": 4, "mill": 6}, family="steel", pallets=["F1"])
drill = Operation({"mill": 3}, family="steel", pallets=["F1", "F2"])
shop = gprules.build_shop(
    [Job("gear", [turn, drill], due=12, weight=2), Job("bush", [Operation({"mill": 5}, "brass")], release=1)],
    setups={("steel", "brass"): 2, ("brass", "steel"): 1, ("mill", "brass", "steel"): 3},
    crews=1,
    pallets={"F1": 1, "F2": 2},
    stations=1,
    downtime=[Downtime("mill", 8, 10)],
)
assert isinstance(shop, gprules.Shop)
gprules.write(shop, "cell.json")
print(gprules.read("cell.json", format="json").num_operations)
rows = pd.DataFrame({"Ticket": ["A", "A", "B"], "machine": ["Saw", "Mill", "Saw"], "Effort": [4, 9, 3]})
for source in (rows, {"operations": rows, "jobs": pd.DataFrame({"job": ["A", "B"], "release": [0, 2]})}):
    table = gprules.read(
        source, columns={"job": "Ticket", "time": "Effort", "operation": ""}, time_unit="hours"
    )
    print(gprules.solve(table, "fifo").value)
(small,) = gprules.generate("J4M3F5", seed=1, due_factor=4)
several = gprules.generate("J4M3F5", count=6, seed=2)

# Rules, the checker and replay.
result = gprules.solve(shop, "edd", objective="mean-weighted-tardiness")
schedule = result.schedule
print(result.value, result.status, schedule.value("mean-flowtime"), schedule.to_frame().to_dict("list"))
assert gprules.check(shop, schedule) == []
rough = gprules.Disturbances(
    mtbf=20, mttr=3, duration_cv=0.2, machines=["mill"], outages=[Downtime("lathe", 1, 2)]
)
realized = rough.realize(shop, seed=1)
print(f"{gprules.solve(shop, 'spt', disturbances=rough, seed=1).value:.6f}")
shifted = gprules.replay(shop, schedule, realized, not_before=schedule.start)
print(f"{shifted.value('mean-flowtime'):.6f}", shifted.realized is not None)
gprules.write(schedule, "plan.csv")
later = gprules.build_shop([Job("A", [Operation({"Saw": 4})], release=5)])
early = gprules.solve(gprules.build_shop([Job("A", [Operation({"Saw": 4})])]), "spt").schedule
print([(fault.kind, fault.job, fault.time, bool(fault.message)) for fault in gprules.check(later, early)])

rule = gprules.Rule("PT + 0.5 * SL", routing="FINISH + WIQ", relative_times=True)
gprules.Rule("5 * (WAIT + EXTRA) - LRW", scheme="pair").save("planner.json")
print(rule.size, str(rule.priority), sorted(map(str, rule.to_sympy("routing").free_symbols)))
for method in (rule, "planner.json", gprules.Rule.load("planner.json"), "PT + WINQ"):
    print(gprules.solve(small, method, "mean-flowtime").value)
print(gprules.solve(small, "spt", routing="least-work", engine="simpy").value)
print(gprules.solve(small, "spt", samples=5, seed=1, workers=1).method)
for name in ("mined-makespan", "mined-flowtime", "mined-tardiness"):
    assert gprules.check(small, gprules.solve(small, name).schedule) == []
try:
    gprules.Rule("PT + WINK")
except gprules.GprulesError as error:
    print(isinstance(error, InputError), isinstance(error, UnstableError), "WINQ" in str(error))


# Policies and processes in Python.
def late_jobs_first(candidates):
    has(pd.DataFrame(candidates), "job operation machine PT WINQ")
    late = [candidate for candidate in candidates if candidate.SL < 0]
    return min(late or candidates, key=lambda candidate: candidate["PT"])


def wear_out(simulation):
    while True:
        yield simulation.env.timeout(4)
        if simulation.status("mill").state == "process":
            simulation.break_down("mill", 1.5)


simulation = gprules.Simulation(shop, late_jobs_first, None, routing="first-free", scheme="queue")
simulation.add_process(wear_out)
simulation.env.run(until=3)
status = simulation.status("mill")
print(simulation.env.now, simulation.jobs_in_shop, status.job, len(status.queue), status.queued_work)
print(simulation.run().value(), simulation.events()[["time", "event", "job", "machine"]].to_dict("list"))
has(simulation.events(), "operation resource pallet")

environment = gprules.RuleSelectionEnv("J4M3F5", rules=["spt", "fifo", "PT - 2 * NOR", "igpa1"])
observation, _ = environment.reset(seed=1)
is_over = False
while not is_over:
    observation, reward, is_over, _, info = environment.step(0)
print(len(observation), info["makespan"], info["schedule"].value(), environment.action_space.n)


# Searches, with every option that the manual lists, and a scheduler of one's own.
def blends(shop, objective, run, *, terminal="PT"):
    run.default_time_limit(1.0)
    if "pallets" in shop.features:
        raise UnsupportedError("blends does not support pallets.")
    found = gprules.solve(shop, f"{terminal} + {run.seed}", objective.name)
    run.report(found.value)
    assert run.workers >= 1 and run.over(1)
    return gprules.Result(found.schedule)


print(gprules.solve(small, blends, iterations=1, terminal="RPT", progress=lambda progress: None).value)
best = gprules.solve(small, "cp", time_limit=30, workers=1, windows=False, on_solution=lambda *found: None)
print(best.value, best.status, best.bound, gprules.solve(small, "mip", start=best.schedule).value)
breeding = {"population": 6, "crossover": 0.7, "mutation": 0.3}
for method, options in {
    "auto": {},
    "tabu": {},
    "sa": {},
    "alns": {},
    "ga": breeding,
    "cvns-cp": {"cp": False, "restarts": True, "cooperative": True, "neighbors": 2, "patience": 3},
    "ilcpea": breeding | {"elites": 2, "cp": False, "basic": True, "learned": True, "cp_decodes": 0},
    "sacp": breeding | {"elites": 2, "critical_mutation": False, "patience": 5},
    "bcxcp": {"rule": "mined-makespan", "threshold": 0.98},
    "dqn": {},
}.items():
    found = gprules.solve(small, method, "makespan", seed=1, iterations=2, workers=1, **options)
    assert found.bound <= best.value <= found.value and isinstance(found.notes, tuple), method

# Mining, studies, reports and exports.
mined = gprules.mine("J4M3F5", objective="makespan", seed=1, generations=1, workers=1, due_factor=3)
mined.rule.save("rule.json")
assert mined.summary() and mined.notes is not None
has(mined.front, "size score rule")
has(mined.history, "generation seconds evaluations best median size")
has(mined.test, "method mean ratio difference low high")
with ThreadPoolExecutor(1) as executor:
    assert gprules.mine(several, "mean-flowtime", generations=1, preset="plain", executor=executor).rule.size
    bounds = {own.name: 5 for own in several}
    compared = gprules.compare({"week": several}, {"a": "spt", "b": "mwkr"}, bounds=bounds, executor=executor)
print(
    compared.table[["method", "mean", "wins"]].round(6).to_dict("list"), compared.families.round(6).to_dict()
)
has(compared.runs, "family shop method kind seed status value reference gap seconds note")
assert (
    compared.summary()
    and compared.examples["a"].shop is not None
    and compared.friedman_p
    and not compared.notes
)

scenario = {
    "shop": small,
    "objective": "mean-flowtime",
    "methods": [rule],
    "reactions": ["shift", "dispatch"],
}
scenario["cases"] = {"M1 fails": {"down": {"machine": "M1", "start": 12, "length": 24}}}
study = gprules.whatif(scenario)
print(study.table[["case", "mean", "difference"]].round(6).fillna(0).to_dict("list"), list(study.answers()))
has(study.table, "policy verdict bottleneck")
assert study.summary() and len(study.figures) and len(study.usage) and len(study.runs)
assert study.examples["M1 fails", study.table.policy.iloc[-1]].value() > 0
write_report(result, "plan.html")
write_plot(result, "plan.svg")

with closing(sqlite3.connect(":memory:")) as database:
    database.executescript(export(gprules.Rule("PT / W"), "sql"))
    waiting = [("lathe", 1, "flange", 30, 1), ("lathe", 2, "shaft", 45, 2)]
    database.executemany(
        "INSERT INTO priority_candidates (decision, position, job, PT, W) VALUES (?,?,?,?,?)", waiting
    )
    print(database.execute("SELECT decision, job FROM priority_ranking WHERE place = 1").fetchall())
exported = {}
exec(gprules.rules.export.export(gprules.Rule("PT / W"), "python"), exported)
candidates = [{"PT": 30, "W": 1}, {"PT": 45, "W": 2}]
print(exported["pick_by_priority"](candidates), exported["priority_values"](candidates))

# The command line, and the keys of its JSON.
resources = "--setup-ratio 0.3 --crews 2"
command("template shop.xlsx")
command("info shop.xlsx")
command("generate J4M3F5 --count 2 --seed 1 --out shops --format xlsx --set due_factor=3")
command("convert shops/J4M3F5-1.xlsx small.json")
command(
    f"solve small.json --method spt {resources} --out plan.xlsx", "shop method value status bound gap notes"
)
command(f"check small.json plan.xlsx {resources}", "feasible objective value violations")
command(
    "solve small.json --method sacp --option population=50 --iterations 1 --mtbf 50 --mttr 2 --duration-cv 1"
)
command("mine small.json --objective mean-weighted-tardiness --generations 1 --scheme queue --out mine.json")
command("explain mine.json small.json")
command(
    "compare shops -m mine.json --method edd --samples 2 --repeats 2 --out runs.csv", "summary methods runs"
)
command("list", "rules searches routings workshops objectives terminals")
for target in ("python", "c", "sql", "excel", "sympy", "latex"):
    command(f"export watc --to {target}")
command("export planner.json --out list.xlsx")
Path("scenario.toml").write_text(
    'shop = "small.json"\nmethods = ["atcs"]\n[cases.Busy]\ndemand = [1.2, 1.5]\n'
)
command("whatif scenario.toml --replications 2 --seed 1 --workers 1 --out runs.csv")
