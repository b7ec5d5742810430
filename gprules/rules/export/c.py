"""A rule as a C99 file or header that allocates nothing and needs only math.h."""

import zlib

from gprules.rules.export import notation, notes
from gprules.rules.export.notation import Form, Notation
from gprules.rules.export.python import CALLS
from gprules.rules.rule import Rule
from gprules.rules.tree import NORM

_HELPERS = {
    "/": "static double divide(double a, double b) { return b == 0 ? 1.0 : a / b; }",
    "min": "static double minimum(double a, double b) { return a < b || isnan(a) ? a : b; }",
    "max": "static double maximum(double a, double b) { return a > b || isnan(a) ? a : b; }",
    "log": "static double log_magnitude(double a) { return a == 0 ? 0.0 : log(fabs(a)); }",
    NORM: "static double normalize(double x, double low, double high) "
    "{ return high > low ? (x - low) / (high - low) : 0.0; }",
}


class _C(Notation):
    forms = CALLS | {"abs": Form("fabs({0})")}


def export(rule: Rule, header: bool = False) -> str:
    """A header's functions are static, so that several files can include it."""
    calls = " or ".join(f"pick_by_{role}" for role in rule.formulas)
    usage = (
        f"Fill an array of candidates (times in your own unit) and call {calls}. It returns the index of "
        "the winner, or -1 if count is 0. Each candidate's value goes to `values`, unless that is NULL.\n"
        "To round exactly as gprules does, compile with -ffp-contract=off and without -ffast-math."
    )
    used = notation.functions_in(*rule.formulas.values())
    fields = "".join(f"    double {name};\n" for name in rule.terminals)
    blocks = [
        "#include <math.h>",
        f"typedef struct {{\n    int job, machine;  // For your own use.\n{fields}}} candidate;",
        "\n".join(source for symbol, source in _HELPERS.items() if symbol in used),
        *("static inline " * header + _function(rule, role) for role in rule.formulas),
    ]
    code = "\n\n".join(filter(None, blocks))
    if header:
        # With one guard for all rules, a second rule in the same file would be dropped in silence.
        guard = f"GPRULES_RULE_{zlib.crc32(code.encode()):08X}_H"
        code = f"#ifndef {guard}\n#define {guard}\n\n{code}\n\n#endif"
    return f"{notes.header(rule, '//', usage)}\n{code}\n"


def _function(rule: Rule, role: str) -> str:
    tree = rule.formulas[role]
    formula = _C(tree)
    normalized = notation.normalized_terminals(tree)
    scaled = notation.scaled_terminals(tree, rule.relative_times)
    scale = ", double time_scale" if rule.relative_times else ""
    lines = [f"int pick_by_{role}(const candidate *candidates, int count{scale}, double *values) {{"]
    if not tree.terminals():
        lines.append("    (void)candidates;")
    if scale and not scaled:
        lines.append("    (void)time_scale;")
    for name in normalized:
        lines += [
            f"    double low_{name} = INFINITY, high_{name} = -INFINITY;",
            "    for (int i = 0; i < count; i++) {",
            f"        low_{name} = fmin(low_{name}, candidates[i].{name});",
            f"        high_{name} = fmax(high_{name}, candidates[i].{name});",
            "    }",
        ]
    variables = [
        *(
            (name, f"candidates[i].{name}{' * time_scale' * (name in scaled)}")
            for name in notation.plain_terminals(tree)
        ),
        *(
            (f"norm_{name}", f"normalize(candidates[i].{name}, low_{name}, high_{name})")
            for name in normalized
        ),
        *((part.name, part.text) for part in formula.parts),
        ("value", formula.text),
    ]
    lines += [
        "    int best = count > 0 ? 0 : -1;",
        "    double lowest = NAN;",
        "    for (int i = 0; i < count; i++) {",
        *(f"        const double {name} = {text};" for name, text in variables),
        "        if (values) values[i] = value;",
        "        if (!isnan(value) && (isnan(lowest) || value < lowest)) {",
        "            best = i;",
        "            lowest = value;",
        "        }",
        "    }",
        "    return best;",
        "}",
    ]
    return "\n".join(lines)
