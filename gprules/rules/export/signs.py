"""Which parts of a formula are above 0 in any shop whose times and weights are."""

from gprules.rules.tree import NORM, NUMBER, Tree

_POSITIVE = "PT FINISH W NOM NOP NOR ATPT RPT LRW JSHARE MPT PATH ALIKE FILL KIN"
# A terminal that is in neither set counts as one that can have any sign.
_NOT_NEGATIVE = """
    EXTRA READY OWT WAIT CT RD FREE MRT WIQ NIQ SHORTER DELAYED IDLE CUM BLOCK RIVAL NPT WINQ NWAIT SOON LOAD
    SOLE MSHARE AHEAD HORIZON SETUP CREW CLAMP STAY HOLD DEMAND DOWN SHIFT RMT NEXTQ SCARCE HANDS COMING
    CRIT URGE SUPPLY CROWD FEED BEFORE AGAIN BACK OVERLAP CLASH
"""
_ANY, _AT_LEAST_ZERO, _ABOVE_ZERO = range(3)


def is_positive(tree: Tree) -> bool:
    return _floor(tree) == _ABOVE_ZERO


def is_never_zero(tree: Tree) -> bool:
    if tree.symbol in ("*", "neg", "abs"):
        return all(map(is_never_zero, tree.children))
    if tree.symbol == "/":
        return is_never_zero(tree.children[0])
    return tree.number != 0 or is_positive(tree)


def _floor(tree: Tree) -> int:
    if tree.symbol == NUMBER:
        return (tree.number >= 0) + (tree.number > 0)
    if tree.symbol in _POSITIVE.split() or tree.symbol == "exp":
        return _ABOVE_ZERO
    if tree.symbol in _NOT_NEGATIVE.split() or tree.symbol == NORM:
        return _AT_LEAST_ZERO
    floors = [_floor(child) for child in tree.children]
    match tree.symbol:
        case "+":
            return max(floors) if min(floors) > _ANY else _ANY
        case "*" | "min":
            return min(floors)
        case "/":
            return floors[0] if floors[1] > _ANY else _ANY
        case "max":
            return max(floors)
        case "abs":
            return max(floors[0], _AT_LEAST_ZERO)
    return _ANY
