"""Feed each parser damaged input. It must refuse with a GprulesError, or give what survives a round trip."""

import argparse
import io
import logging
import math
import random
import re
import shutil
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import numpy as np

import gprules
from benchmarks.common import RESULTS
from gprules.formats import read_schedule
from gprules.formats.template import example_shop
from gprules.rules.parser import parse
from gprules.shop.features import FamilySetups
from gprules.shop.model import Shop
from gprules.shop.schedule import LOAD, SETUP, Schedule, Task

PARSERS = ("formula", "benchmark", "table", "folder", "plant", "workbook", "json", "schedule")

FORMULAS = ["PT + 2 * WINQ - max(0, -WKR / 3.5e2)", "exp(-abs(norm(PT))) * min(W, PT, 1) / (PT - -1)"]
BENCHMARKS = [
    "2 3 1.67\n2 2 1 3 3 4.5 1 2 0\n1 2 3 7 2 6\n",
    "2 2\n1 2 1 5 2 6\n1 1 1 7\n\n9 3\n4 9\n9 1000000\n1000000 1000000\n",
    "# note\n2 3\n0 5 1 6 2 7\n2 8 0 9 1 4\n",
    "Nb of jobs\n2 3 8 3 30 20\nTimes\n5 6 7\n8 9 4\nMachines\n1 2 3\n3 1 2\n",
    "5 3 2\n0 2\n4 2\n1 3\n1 0 5\n2 0 1 1 2\n1 1 3\n1 1 4\n1 0 6\n",
    "3 3\n0 4 1 3 0 2 -1 -1\n2 5 -1 -1\n1 6 2 1 -1 -1\n",
    "2\n3\n2 1\n5 0 4\n0 1 5\n0 0 4\n",
]
TABLES = [
    "job,operation,machine,time,release,due,weight\nA,10,M1,2.5,0,9,1\nA,10,M2,3,0,9,1\nB,Op1,M1,4,2,,2\n",
    "Week 1\nOrder;Part;Step;Work center;Run time (min);Release date;Due date\n"
    "Gehäuse;x;1;M;1,5;07.01.2030 06:00;15/01/2030\n;;2;N;1:30;;\nTotal;;;;3;;\n",
    "job\top\tM1\tM2\tM3\nA\t1\t3\t-\t4\nA\t2\t\t2\t\nB\t1\t1\t2\t3\n",
    "Times\n,O1,O2\nA,5,6\nB,7,8\nMachines\n,O1,O2\nA,1,2\nB,2,1\n",
    'job,op,machine,min/pc,setup,qty,status,remaining,after,move\nA,10,"[M1, M2]",2,5,3,done,,,1\n'
    "A,20,M1|M2,0,0,3,running,4,-,\nA,30,M2,1,1,3,,,10|20,\nB,10,M1,1,,2,open,,,2\n",
    "job,step,machine,time,unit\nA,1,M1 / M2,30,min\nA,2,M2,2,h\n",
    "4,6,1\n7,3,8\n1,2,3\n3,1,2\n",
]
PLANT = {
    "routings": "product,operation,machine,setup,time,move,family,pallets,batch,skill,after\n"
    "Hinge,10,Saw,5,2,30,a,,,,\nHinge,20,Mill,10,3,0,b,F1,,Weld,-\nHinge,30,Oven,60,0,0,,,hot,,10|20\n"
    "Latch,10,Cut,0,4,0,a,,,,\nLatch,20,Mill 1,0,0,0,,,,,\n",
    "operations": "job,operation,machine,time,status\nW4,1,Saw,9,done\nW4,2,Oven,5,\n",
    "orders": "job,product,quantity,release,due,weight,parent,parent operation\n"
    "W1,Hinge,10,,2030-01-08 16:00,2,,\nW2,Latch,5,2030-01-07 09:00,,1,W1,30\n"
    "W3,Hinge,1,,,1,W4,2\nW4,,1,,,1,,\n",
    "machines": "machine,count,group,calendar,batch size\nSaw,1,Cut,Day,1\nMill,2,,Night,1\nOven,1,,,4\n",
    "calendars": "calendar,days,start,end\nDay,Mon-Fri,07:00,15:00\nDay,Sat,7,12\n"
    "Night,Mon|Thu,22:00,08:00\n",
    "holidays": "date,end,calendar\n2030-01-09,2030-01-10,Day\n2030-01-14,,\n",
    "overtime": "calendar,start,end\nDay,2030-01-13 08:00,12:00\n",
    "progress": "job,operation,status,machine,remaining,pallet\nW1,10,done,,,\nW1,20,running,Mill 2,7,F1\n",
    "operators": "operator,skills,count,calendar\nWelder,Weld|Grind,2,Night\n",
    "setups": "machine,from,to,time\n,a,b,5\nMill,b,a,7\n",
    "pallets": "pallet,time\nF1,3\n",
    "downtime": "machine,start,end\nMill,22:00,06:00\n",
    "settings": "name,value\nunit,minutes\nstart,2030-01-07 06:00\ncrews,1\ncrew calendar,Day\n",
}
SETUP_MATRIX = b"from,steel,aluminum\nsteel,-,15\naluminum,10,0\n"
WORDS = (
    "0 -1 -0 1.5 1,5 1.234 1e9 1e400 1e-400 2000000000 nan inf null true [] {} [[]] ( ) , ; | \" ' "
    "- + * / = # . "
    "1:30 99:99 999999999:00 2030-02-30 0001-01-01 9999-12-31T24:00 2030-01-07T06:00+25:00 "
    "2030-01-07T06:00Z "
    "24:00 00:00 Sun-Mon done running Mill W1 W2 Hinge Day 10|30 99999 0.001 1930-01-01 2129-12-31 "
    "1/2/2030 20300230 47490 2h job machine time due Total Times Machines (h) min max norm PT ² ٣ ß \0 \ufeff"
)
PIECES = [word.encode() for word in [*WORDS.split(" "), "", " ", "\n", "\r", "\t", "9" * 400, "9" * 5000]]
PIECES += [b"\xff", b"\xe4", b"(" * 2000]
OPTIONS = [{}] * 6 + [
    {"time_unit": "hours"},
    {"format": "start=2030-01-07,day-first"},
    {"format": "wide,ignore-case,decimal-comma,day-numbers"},
    {"columns": "operation=,family=job"},
    {"format": "skip-zero-times,machine-lists"},
]


@dataclass
class Tally:
    """`failures` holds an input for each place at which something other than a GprulesError was raised."""

    cases: int = 0
    accepted: int = 0
    slowest: float = 0.0
    failures: dict[str, bytes] = field(default_factory=dict)


def mutate(data: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice((1, 1, 1, 2, 3, 6))):
        pattern = rng.choice((rb"[\w.:-]+|.", rb"[\w.:-]+|.", rb"[^\n>]*[\n>]?", rb"."))
        parts = re.findall(pattern, data, re.S) or [b""]
        words = [index for index, part in enumerate(parts) if part[:1].isalnum()]
        at = rng.choice(words) if words and rng.random() < 0.6 else rng.randrange(len(parts))
        action = rng.random()
        if action < 0.45:
            parts[at] = rng.choice(PIECES)
        elif action < 0.65:
            parts[at] = rng.choice(parts)
        elif action < 0.8:
            parts.insert(at, rng.choice(rng.choice((parts, PIECES))))
        elif action < 0.96:
            del parts[at]
        else:
            del parts[at:]
        data = b"".join(parts)
    return data


def with_families_as_in(model: Shop, shop: Shop) -> Shop:
    """Tables list setups by name, so the families come back in the order in which operations use them."""
    own, wanted = shop.setups, model.setups
    if not (isinstance(own, FamilySetups) and isinstance(wanted, FamilySetups)):
        return shop
    if set(own.families) != set(wanted.families):
        return shop
    order = [own.families.index(name) for name in wanted.families]
    family = np.append(np.argsort(order), -1)[own.family]
    return replace(shop, setups=FamilySetups(wanted.families, family, own.times[:, order][:, :, order]))


class Target:
    """Each method named after a parser damages one input, keeps it in `data`, and parses it."""

    def __init__(self, folder: Path, rng: random.Random) -> None:
        self.home, self.rng, self.data = folder, rng, b""
        self.shop = example_shop()
        tasks = [
            Task(2, LOAD, 0, 5, resource=0, pallet=0),
            Task(1, SETUP, 1, 2.5, 0, 0),
            Task(0, 2, 0, 15, 3),
        ]
        for name in ("shop.json", "shop.xlsx", "tables"):
            gprules.write(self.shop, folder / name)
        (folder / "plant").mkdir()
        for name, text in PLANT.items():
            (folder / "plant" / f"{name}.csv").write_text(text)
        for name in ("plan.csv", "plan.json"):
            gprules.write(Schedule.from_tasks(self.shop, tasks), folder / name)
        with ZipFile(folder / "shop.xlsx") as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}

    def damaged(self, data: bytes, name: str = "input") -> Path:
        self.data = mutate(data, self.rng)
        (self.home / name).write_bytes(self.data)
        return self.home / name

    def read(self, path: Path, **options: str) -> None:
        shop = gprules.read(path, **options)
        copy = self.home / self.rng.choice(("copy.json", "copy.csv", "copy"))
        shutil.rmtree(self.home / "copy", ignore_errors=True)
        try:
            gprules.write(shop, copy)
        except gprules.GprulesError:
            assert copy.suffix != ".json", "JSON must hold every shop"
            return
        try:
            again = gprules.read(copy)
        except gprules.GprulesError as error:
            raise AssertionError(f"our own file is refused: {error}") from error
        if copy.suffix == ".csv":  # It lists no machines, so compare them by name.
            machine = [shop.machines.index(again.machines[index]) for index in again.option_machine]
            again = replace(again, machines=shop.machines, option_machine=machine)
        if copy.suffix != ".json":
            again = with_families_as_in(shop, again)
        assert again == shop, f"changed by a round trip through {copy.suffix}"

    def formula(self) -> None:
        self.data = mutate(self.rng.choice(FORMULAS).encode(), self.rng)
        text = str(parse(self.data.decode(errors="replace")))
        try:
            assert str(parse(text)) == text, "changed by printing and parsing"
        except gprules.GprulesError as error:
            raise AssertionError(f"our own text is refused: {error}") from error

    def benchmark(self) -> None:
        self.read(self.damaged(self.rng.choice(BENCHMARKS).encode()))

    def table(self) -> None:
        self.read(self.damaged(self.rng.choice(TABLES).encode()), **self.rng.choice(OPTIONS))

    def plant(self) -> None:
        self.folder("plant")

    def folder(self, name: str = "tables") -> None:
        path = self.rng.choice(sorted((self.home / name).iterdir()))
        whole = path.read_bytes()
        try:
            as_matrix = path.stem == "setups" and self.rng.random() < 0.5
            self.damaged(SETUP_MATRIX if as_matrix else whole, f"{name}/{path.name}")
            self.read(path.parent, **self.rng.choice(OPTIONS))
        finally:
            path.write_bytes(whole)

    def workbook(self) -> None:
        victim, packed = self.rng.choice([*self.parts, "the archive"]), io.BytesIO()
        with ZipFile(packed, "w") as archive:
            for name, data in self.parts.items():
                archive.writestr(name, mutate(data, self.rng) if name == victim else data)
        self.data = packed.getvalue() if victim in self.parts else mutate(packed.getvalue(), self.rng)
        (self.home / "input").write_bytes(self.data)
        self.read(self.home / "input")

    def json(self) -> None:
        self.read(self.damaged((self.home / "shop.json").read_bytes()))

    def schedule(self) -> None:
        path = self.damaged((self.home / self.rng.choice(("plan.csv", "plan.json"))).read_bytes())
        gprules.check(self.shop, read_schedule(self.shop, path))


def fuzz(parser: str, seed: int, cases: float = math.inf, seconds: float = math.inf) -> Tally:
    tally, deadline = Tally(), time.process_time() + seconds
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        target = Target(Path(folder), random.Random(seed))
        run: Callable[[], None] = getattr(target, parser)
        while tally.cases < cases and (started := time.process_time()) < deadline:
            tally.cases += 1
            try:
                run()
                tally.accepted += 1
            except gprules.GprulesError:
                pass
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                own = [frame for frame in frames if "gprules" in Path(frame.filename).parts] or frames
                cause = re.sub(r"'.*'|\d+", "_", str(error))[:120]
                place = f"{Path(own[-1].filename).name}:{own[-1].lineno} {type(error).__name__}: {cause}"
                tally.failures.setdefault(place, target.data)
            tally.slowest = max(tally.slowest, time.process_time() - started)
    return tally


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--parser", action="append", choices=PARSERS, help="default: all")
    arguments.add_argument("--seconds", type=float, default=120, help="CPU seconds for each parser")
    arguments.add_argument("--seed", type=int, default=1)
    options = arguments.parse_args()
    logging.disable(logging.WARNING)
    (RESULTS / "fuzz").mkdir(parents=True, exist_ok=True)
    failed = False
    for parser in options.parser or PARSERS:
        tally = fuzz(parser, options.seed, seconds=options.seconds)
        print(
            f"{parser}: {tally.cases:,} inputs, {tally.accepted:,} accepted, "
            f"{len(tally.failures)} failures, slowest {tally.slowest:.2f} s",
            flush=True,
        )
        for number, (place, data) in enumerate(tally.failures.items(), 1):
            path = RESULTS / "fuzz" / f"{parser}-{number}"
            path.write_bytes(data)
            print(f"  {path}: {place}")
            failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
