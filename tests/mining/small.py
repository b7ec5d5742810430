"""A run that is over in about a second, and passes through every stage."""

import gprules

SETTINGS = {"jobs": 6, "operations": [2, 4]}
ARGUMENTS = ("--shop", "J10M5F3", "--set", "jobs=6", "--set", "operations=[2,4]", "--seed", "2")


def mine(**changes):
    return gprules.mine("J10M5F3", **({"seed": 2, "generations": 8} | SETTINGS | changes))
