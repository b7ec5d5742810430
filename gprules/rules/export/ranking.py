"""A formula as the steps of an SQL query, which end in the column `value`."""

import re
from collections.abc import Sequence

from gprules.rules.export import notation
from gprules.rules.export.dialects import Dialect
from gprules.rules.tree import Tree


def value_steps(
    tree: Tree, dialect: Dialect, source: str, keys: Sequence[str], relative_times: bool = False
) -> dict[str, str]:
    """Each step's query by its name. Rows of `source` with the same first key compete; all keys are kept."""
    formula = dialect.notation(tree)
    scaled = notation.scaled_terminals(tree, relative_times)
    inputs = {
        name: f"{name} * time_scale" if name in scaled else name for name in notation.plain_terminals(tree)
    }
    inputs |= {f"norm_{name}": _normalized(name, keys[0]) for name in notation.normalized_terminals(tree)}
    stages = [inputs]
    for level in sorted({part.stage for part in formula.parts}):
        stages.append({part.name: part.text for part in formula.parts if part.stage == level})
    stages.append({"value": formula.text})

    steps = {}
    for number, (stage, kept) in enumerate(zip(stages, _carried(stages), strict=True)):
        columns = [", ".join([*keys, *kept])]
        columns += [name if text == name else f"{text} AS {name}" for name, text in stage.items()]
        steps[f"stage{number}"] = "SELECT " + ",\n    ".join(columns) + f"\nFROM {source}"
        source = f"stage{number}"
    return steps


def create_view(name: str, steps: dict[str, str], select: str) -> str:
    # Without MATERIALIZED the planner would paste each step into its readers, doubling it at every stage.
    indented = {step: query.strip().replace("\n", "\n    ") for step, query in steps.items()}
    named = ", ".join(f"{step} AS MATERIALIZED (\n    {query}\n)" for step, query in indented.items())
    return f"CREATE VIEW {name} AS\n" + f"WITH {named}\n" * bool(steps) + f"{select.strip()};\n"


def _normalized(name: str, decision: str) -> str:
    low, high = (f"{extreme}({name}) OVER (PARTITION BY {decision})" for extreme in ("MIN", "MAX"))
    return f"COALESCE(({name} - {low})\n        / NULLIF({high} - {low}, 0), 0.0)"


def _carried(stages: list[dict[str, str]]) -> list[list[str]]:
    """For each stage, the columns of earlier stages that later ones still read."""
    last_read = {
        word: number
        for number, stage in enumerate(stages)
        for word in re.findall(r"\w+", " ".join(stage.values()))
    }
    return [
        [name for earlier in stages[:number] for name in earlier if last_read[name] > number]
        for number in range(len(stages))
    ]
