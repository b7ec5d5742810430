"""What `gprules mine` prints."""

import shlex
from pathlib import Path

import pandas as pd

from gprules.cli import output
from gprules.mining.result import MiningResult
from gprules.rules.rule import Rule
from gprules.studies.phrases import counted

# The whole ranking is of the test shops. On the real books, the best few say enough.
REAL_ROWS = 6


def print_json(result: MiningResult, rule: Rule, path: Path | None, front_folder: Path | None) -> None:
    front = result.front.assign(rule=[own.to_dict() for own in result.front["rule"]])
    output.print_json(
        {
            "rule": rule.to_dict(),
            "size": rule.size,
            "file": path,
            "objective": result.objective,
            "objectives": result.objectives,
            "value": result.test["mean"].iloc[0],
            "baseline": result.baseline,
            "generations": len(result.history),
            "seconds": result.seconds,
            "summary": result.summary(),
            "resampled": result.resampled,
            "test": result.test.to_dict("records"),
            "real_test": None if result.real_test is None else result.real_test.to_dict("records"),
            "shortest": result.shortest and result.shortest.to_dict(),
            "front": front.to_dict("records"),
            "front_folder": front_folder,
            "notes": result.notes,
        }
    )


def print_text(result: MiningResult, rule: Rule, path: Path | None, front_folder: Path | None) -> None:
    for real, shops in ((False, result.test_shops), (True, result.real_shops)):
        for (objective, test), baseline in zip(result.tests(real).items(), result.baselines, strict=False):
            if result.resampled:
                print(f"On {shops} {'real' if real else 'resampled'} order book{'s' * (shops > 1)}:")
            _print_test(test.head(REAL_ROWS) if real else test, objective, baseline, shops)
            print()
    _print_front(result)
    print(f"\n{result.rule}\n")
    if result.shortest and result.shortest != result.rule:
        print(f"The shortest rule within noise of it has {result.shortest.size} nodes:\n{result.shortest}\n")
    print(result.summary(), *result.notes, sep="\n")
    if front_folder:
        print(f"Saved the front's rules by their numbers, as {front_folder / 'rule-1.json'} and so on.")
    if path:
        which = "" if rule == result.rule else "the shortest rule "
        generations = counted(len(result.history), "generation")
        print(f"Saved {which}to {path} after {generations} and {result.seconds:.0f} s.")
        quoted = shlex.quote(str(path))
        print(f"Next: gprules explain {quoted}, or gprules solve SHOP --method {quoted}")


def _print_test(test: pd.DataFrame, objective: str, baseline: str, shops: int) -> None:
    rows = []
    for place, row in enumerate(test.to_dict("records")):
        if row["mean"] == float("inf"):
            rows.append((row["method"], "unstable", "", "", ""))
            continue
        interval = f"{output.number(row['low'])} to {output.number(row['high'])}"
        behind = (output.number(row["difference"]), interval if shops > 1 else "")
        ratio = f"{row['ratio']:.3f}".replace("nan", "-")
        rows.append((row["method"], output.number(row["mean"]), ratio, *(behind if place else ("", ""))))
    header = ("Rule", objective, f"Ratio to {baseline}", "Behind the mined rule", "95% interval")
    output.print_table(header, rows)


def _print_front(result: MiningResult) -> None:
    several = len(result.objectives) > 1
    names, titles = (result.objectives,) * 2 if several else (("score",), (f"Ratio to {result.baseline}",))
    rows = [
        (
            f"{place}{' (mined)' * (row['rule'] == result.rule)}",
            str(row["size"]),
            *(output.number(row[name]) if several else f"{row[name]:.3f}" for name in names),
        )
        for place, row in enumerate(result.front.to_dict("records"), 1)
    ]
    output.print_table(("Front, on the validation shops", "Nodes", *titles), rows)
