"""Export a rule, then let a database that knows nothing of gprules choose each machine's next job."""

import sqlite3
from contextlib import closing

import gprules
from gprules.rules.export import export

# Or gprules.Rule.load("rule.json"), for one that you have mined with terminals="plain".
rule = gprules.Rule("(PT + max(WSL, 0)) / W")
print(rule.to_sympy(clean=True))

# The order, its step, the work center, the minutes there, the due date and the weight.
open_operations = [
    ("flange", 1, "lathe", 30, "2030-01-09 14:00", 1),
    ("shaft", 1, "lathe", 45, "2030-01-08 14:00", 2),
    ("shaft", 2, "mill", 240, "2030-01-08 14:00", 2),
    ("bracket", 1, "mill", 20, "2030-01-08 10:00", 1),
    ("housing", 3, "mill", 80, "2030-01-07 09:00", 1),
]

with closing(sqlite3.connect(":memory:")) as database:
    database.executescript(export(rule, "sql"))
    database.execute("INSERT INTO clock VALUES ('2030-01-07 08:00', '2030-01-07 06:00', 'minutes')")
    database.execute("INSERT INTO work_centers VALUES ('lathe', 1, 'day'), ('mill', 2, 'day')")
    for day in ("Mon", "Tue", "Wed", "Thu", "Fri"):
        database.execute("INSERT INTO shifts VALUES ('day', ?, '06:00', '14:00')", [day])
    database.executemany(
        "INSERT INTO open_operations (job, step, machine, time, due, weight, ready)"
        " VALUES (?, ?, ?, ?, ?, ?, '2030-01-07 06:00')",
        open_operations,
    )
    for machine, job in database.execute("SELECT machine, job FROM dispatch_list WHERE place = 1"):
        print(f"{machine}: run {job} next")
