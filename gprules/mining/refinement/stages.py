"""How the local search changes in a run: it grows a long formula, cuts it to size, and polishes it."""

from typing import NamedTuple

# In this last share of a search no new terms come. After a part of that, the formula has its final size.
POLISHING, CUTTING = 0.25, 0.4
# Variants are spread so that they are worse on average by this share of their scatter.
FIRST_LOSS, LEAST_LOSS = 0.5, 0.16
# Polishing takes this part of that.
POLISHING_LOSS = 0.7
# Multiples of the largest size: the room for a growing formula, and the most that tied weights win back.
FIRST_ROOM, MOST_ROOM, ROOM_OF_TIES = 1.15, 2.0, 1.45
FIRST_ON_TRIAL = 10
# Past these numbers of simulations for a rule, the spread narrows, and the room grows.
WIDE_SIMULATIONS, COARSE_SIMULATIONS = 5_000, 20_000


class Stage(NamedTuple):
    """`loss` sets the variants' spread, and `room` is the formula's size as a multiple of the largest.

    `memory` multiplies the number of steps that a weight is the mean of.
    `polishing` counts the generations since new terms stopped coming.
    """

    loss: float
    room: float
    memory: float
    on_trial: int
    polishing: int


def stage_at(done: float, polishing: int, simulations: float) -> Stage:
    """Widely spread variants show a slope soonest, but lead to the weights that best bear being shaken.

    So the spread narrows as simulations add up, and more terms can earn a place.
    """
    maturity = max(simulations / COARSE_SIMULATIONS, 1.0)
    loss = max(FIRST_LOSS / max(simulations / WIDE_SIMULATIONS, 1.0) ** (1 / 3), LEAST_LOSS)
    room = min(FIRST_ROOM * maturity ** (1 / 4), MOST_ROOM)
    memory = (room / FIRST_ROOM) ** 1.5
    if not polishing:
        return Stage(loss, room, memory, round(FIRST_ON_TRIAL * room / FIRST_ROOM), 0)
    left = min(1 - (done - 1 + POLISHING) / (CUTTING * POLISHING), 1.0)
    least = min(room, ROOM_OF_TIES)
    room = least + left * (room - least) if left > 0 else 1.0
    return Stage(POLISHING_LOSS * loss, room, memory, 0, polishing)
