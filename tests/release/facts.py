"""What is compared between the release and today. This module runs under both."""

import hashlib
import inspect
import json
from pathlib import Path

import numpy as np
import typer.main

import gprules
from gprules.cli import app

HERE = Path(__file__).parent
STORED = HERE / "stored"
SCHEMES = ("queue", "pair", "job")

TROUBLE = {
    "plain": {"mtbf": 30, "mttr": 4},
    "everything-fractional": {
        "mtbf": 40,
        "mttr": 3,
        "duration_cv": 0.25,
        "machines": ("M1", "M3"),
        "outages": (gprules.Downtime("M2", 6.5, 11.25),),
    },
}

WORKSHOPS = {
    "mixed": ("mixed", {}),
    "J10M5F3": ("J10M5F3", {}),
    "J100M15F10": ("J100M15F10", {"due_factor": 4}),
    "dynamic": ("dynamic", {}),
    "dynamic at 0.95": ("dynamic", {"jobs": 200, "warmup": 50, "utilization": 0.95}),
    "dynamic-jobshop": ("dynamic-jobshop", {"jobs": 200, "warmup": 50}),
    **{f"wmfs{number:02}": (f"wmfs{number:02}", {}) for number in range(1, 16)},
    "setups by ratio": ("J20M10F3", {"setup_ratio": 0.3, "crews": 2, "weighted": False}),
    "a file": (STORED / "workshop.toml", {}),
}


def recorded(name):
    return json.loads((STORED / f"{name}.json").read_text())


def digest(content):
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:8]


def rounded(numbers):
    return (np.round(np.asarray(numbers, dtype=float), 6) + 0.0).tolist()


def schedule_digest(schedule):
    frame = schedule.to_frame()
    columns = ("job", "operation", "task", "machine", "resource", "pallet")
    names = [[name if isinstance(name, str) else "" for name in frame[column].tolist()] for column in columns]
    return digest(sorted(zip(*names, rounded(schedule.start), rounded(schedule.end), strict=True)))


def shop_digests(shop):
    """A digest for each part of a shop, so that a failure says what changed."""
    setups, pallets, base = shop.setups, shop.pallets, shop.calendar
    operations = range(shop.num_operations)
    if hasattr(setups, "families"):
        setups = [setups.families, setups.family.tolist(), rounded(setups.times)]
    elif setups is not None:
        setups = setups.ratio
    parts = {
        "names": [shop.jobs, shop.machines, [shop.operation_name(index) for index in operations]],
        "routes": [shop.first_operation.tolist(), shop.first_option.tolist(), shop.option_machine.tolist()],
        "times": rounded(shop.option_time),
        "orders": [
            rounded(shop.release),
            rounded(shop.due),
            rounded(shop.weight),
            shop.warmup,
            shop.cooldown,
        ],
        "setups": [setups, shop.crews],
        "pallets": pallets
        and [
            pallets.names,
            rounded(pallets.time),
            [pallets.of(index) for index in operations],
            shop.stations,
        ],
        "downtime": [[stop.machine, *rounded([stop.start, stop.end])] for stop in shop.downtime],
        "dates": base and [base.unit, str(base.origin)],
    }
    return " ".join(f"{name}:{digest(part)[:6]}" for name, part in parts.items())


def workshop_digests(name):
    workshop, settings = WORKSHOPS[name]
    count = 12 if name == "mixed" else 2
    return [shop_digests(shop) for shop in gprules.generate(workshop, count, seed=7, **settings)]


def situations():
    """Each stored shop by its name, and some again with disturbances."""
    shops = {path.stem: gprules.read(path) for path in sorted((STORED / "shops").glob("*.json"))}
    disturbed = {
        f"{name}, disturbed": (shops[name], gprules.Disturbances(**trouble))
        for name, trouble in TROUBLE.items()
    }
    return {name: (shop, None) for name, shop in shops.items()} | disturbed


def rules_with(terminal):
    """Rules that the terminal decides alone, and rules that its size decides, under each scheme."""
    return [
        gprules.Rule(terminal, routing=f"FINISH - 0.7 * {terminal}"),
        gprules.Rule(f"PT - 0.7 * {terminal} + NOR", routing=terminal, relative_times=True),
        gprules.Rule(f"-{terminal}", scheme="pair"),
        gprules.Rule(f"3 * WAIT + NOR + 0.7 * {terminal}", scheme="pair", relative_times=True),
        gprules.Rule(terminal, scheme="job"),
        gprules.Rule(f"norm(CT) - 1.3 * norm({terminal})", scheme="job"),
    ]


def scheduled(situation, rule, engine="kernel"):
    shop, trouble = situation
    return schedule_digest(gprules.solve(shop, rule, seed=3, engine=engine, disturbances=trouble).schedule)


def terminal_sums(situation, scheme, terminals):
    """For each terminal, a weighted sum of every value that a policy in Python is shown."""
    seen = []

    def policy(candidates):
        seen.extend([candidate[name] for name in terminals] for candidate in candidates)
        return candidates[len(seen) % len(candidates)]

    shop, trouble = situation
    routing = policy if scheme == "queue" else None
    gprules.Simulation(
        shop, policy, trouble and trouble.realize(shop, 3), routing=routing, scheme=scheme
    ).run()
    weights = 1 + np.arange(len(seen)) % 17
    return [float(f"{value:.12g}") for value in weights @ np.array(seen, dtype=float)]


def parameters(function):
    """Each name with a mark for how it is passed, and with its default if that is a plain value."""
    marks = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return {
        marks.get(own.kind, "") + name: "required" if own.default is own.empty else repr(own.default)
        for name, own in inspect.signature(function).parameters.items()
    }


def signatures():
    found = {}
    for name in gprules.__all__:
        subject = getattr(gprules, name)
        if not (inspect.isclass(subject) and issubclass(subject, Exception)):
            found[name] = parameters(subject)
        for member in vars(subject) if inspect.isclass(subject) else ():
            if not member.startswith("_"):
                value = getattr(subject, member)
                found[f"{name}.{member}"] = (
                    parameters(value) if inspect.isroutine(value) and callable(value) else {}
                )
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: [
            flag for own in command.params for flag in own.opts + own.secondary_opts if flag.startswith("-")
        ]
        for name, command in commands.items()
    }
