"""Numbers and names as they read in a sentence."""

import math
from collections.abc import Iterable


def figure(value: float, signed: bool = False) -> str:
    """About four significant digits, and never an exponent."""
    if not math.isfinite(value):
        return "-"
    decimals = 0 if value == 0 else min(max(3 - math.floor(math.log10(abs(value))), 0), 4)
    text = f"{abs(value):,.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if decimals else text
    if text == "0":
        return text
    return f"-{text}" if value < 0 else f"+{text}" if signed else text


def with_margin(value: float, margin: float, signed: bool = False) -> str:
    """The value ± the margin, to the margin's second digit: further ones would be noise."""
    if not margin > 0:
        return figure(value, signed)
    decimals = min(max(1 - math.floor(math.log10(margin)), 0), 4)
    return f"{value:{'+' if signed else ''},.{decimals}f} ± {margin:,.{decimals}f}"


def spoken(objective: str) -> str:
    return objective.replace("-", " ").replace("flowtime", "flow time")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = 4) -> str:
    items = list(names)
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def p_value(p: float) -> str:
    return "-" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def p_is(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
