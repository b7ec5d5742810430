"""Export a rule, then let a database that knows nothing of gprules choose each machine's next job."""

import sqlite3
from contextlib import closing

import gprules
from gprules.rules.export import export

# Or gprules.Rule.load("rule.json"), for one that you have mined.
rule = gprules.Rule("(PT + max(SL, 0)) / W")
print(rule.to_sympy())

# The machine, the job's place in the order book, the job, then its PT, SL and W.
waiting = [
    ("lathe", 1, "flange", 30, 200, 1),
    ("lathe", 2, "shaft", 45, 10, 2),
    ("mill", 3, "bracket", 20, 90, 1),
    ("mill", 4, "housing", 80, -15, 1),
]

with closing(sqlite3.connect(":memory:")) as database:
    database.executescript(export(rule, "sql"))
    database.executemany(
        "INSERT INTO priority_candidates (decision, position, job, PT, SL, W) VALUES (?, ?, ?, ?, ?, ?)",
        waiting,
    )
    for machine, job in database.execute("SELECT decision, job FROM priority_ranking WHERE place = 1"):
        print(f"{machine}: run {job} next")
