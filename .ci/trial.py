"""A short use of every dependency, which compiles few kernels. `.ci/trial` runs it in an empty folder."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
from distributed import LocalCluster

import gprules
from gprules.report import write_plot, write_report

EXAMPLES = Path(__file__).parents[1] / "examples"


def command(line: str, code: int = 0) -> str:
    program = Path(sys.executable).with_name("gprules")
    done = subprocess.run([program, *line.split()], capture_output=True, text=True, check=False)
    assert (done.returncode, "Traceback" in done.stderr) == (code, False), f"{line}\n{done.stderr}"
    return done.stdout + done.stderr


assert "Missing argument" in command("solve", code=2)
assert "--time-limit" in command("mine --help")
command("template shop.xlsx")
command("mine --shop J6M4F5 --generations 2")
command("solve shop.xlsx --method rule.json --out plan.xlsx --report plan.html --plot plan.png")
command("check shop.xlsx plan.xlsx")
command("export rule.json --to excel --out list.xlsx")
assert "PT" in command("export -PT --to sympy")

(shop,) = gprules.generate("J4M3F5")
assert gprules.mine("J6M4F5", preset="paper", generations=2).rule.size
for rule in ("mined-makespan", "mined-flowtime", "mined-tardiness"):
    assert gprules.solve(shop, rule).value == gprules.solve(shop, rule, engine="simpy").value
assert gprules.solve(shop, "dqn").value >= gprules.solve(shop, "mip").value

Path("legacy.csv").write_text("job;machine;time\nGehäuse;Fräse;2,5\nWelle;Säge;4\n", encoding="cp1252")
assert gprules.read("legacy.csv").num_jobs == 2
assert gprules.read(pd.DataFrame({"job": ["A"], "machine": ["Saw"], "time": [3]})).num_jobs == 1

place = {"protocol": "tcp", "host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
with LocalCluster(n_workers=1, processes=False, **place) as cluster:
    shops = gprules.generate("J6M4F5", count=6)
    comparison = gprules.compare(shops, ["spt", "mwkr", "fifo"], executor=cluster.scheduler_address)
assert not comparison.notes
write_plot(comparison, "comparison.svg")
write_report(gprules.whatif(EXAMPLES / "whatif" / "crews.toml", replications=3), "crews.html")
