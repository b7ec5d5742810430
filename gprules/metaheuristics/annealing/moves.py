"""Small random changes to an activity list and its genes. What is said of jobs holds for branches."""

from gprules._jit.declare import inline, subroutine
from gprules._jit.rng import below, other_than, uniform
from gprules.metaheuristics.annealing.activity_list import AT_STATION, SKIPPED
from gprules.metaheuristics.annealing.draft import Draft, begin, hop, neighbor, pull, set_gene, touch
from gprules.metaheuristics.costs import Costs
from gprules.shop.arrays import NONE
from gprules.shop.schedule import LOAD
from gprules.timing.arcs import branch_range
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.genome import FREE, HOLD, MACHINE, OPERATOR, PALLET, count_of_pallets, pallet_of
from gprules.timing.features import has_calendars, has_crews, has_operators, has_pallets
from gprules.timing.pools import batch_kind, skill_of

# The shares of moves that trade two jobs, change a machine, change a pallet, and jump a pallet's queue.
TRADES, REASSIGNMENTS, PALLET_CHANGES, JUMPS = 0.02, 0.45, 0.25, 0.1
HOLD_CHANGES, OPERATOR_CHANGES = 0.25, 0.2
MOST_DRAWS = 40


@subroutine
def _change_machine(shop: ShopArrays, draft: Draft, place: int, wanted: int) -> None:
    """Take the wanted machine if it is eligible, or else the faster of two others."""
    operation = draft.steps[draft.order[place]].operation + 0
    first, count = shop.operations[operation].first_option, shop.operations[operation].flexibility
    one = other_than(draft.stream, draft.genome[MACHINE, operation], count)
    another = other_than(draft.stream, draft.genome[MACHINE, operation], count)
    gene = one if shop.options[first + one].time <= shop.options[first + another].time else another
    for candidate in range(count if wanted != NONE else 0):
        gene = candidate if shop.options[first + candidate].machine == wanted else gene
    set_gene(shop, draft, MACHINE, operation, gene)
    touch(draft, place)


@inline
def _reassign(shop: ShopArrays, draft: Draft, place: int, direction: int) -> None:
    """Go to another machine, and perhaps push a neighbor off it, or pass one."""
    vacated, draw = draft.steps[draft.order[place]].machine, uniform(draft.stream)
    _change_machine(shop, draft, place, NONE)
    if draw < 0.3:
        rival = neighbor(draft, place, direction)
        if rival != NONE:
            _change_machine(shop, draft, rival, vacated if draw < 0.2 else NONE)
    elif draw < 0.6:
        hop(draft, place, direction, 0.4)


@inline
def _clamp_on(shop: ShopArrays, draft: Draft, operation: int, pallet: int) -> bool:
    own = shop.operations[operation]
    for gene in range(count_of_pallets(shop, operation)):
        if shop.choices[own.first_choice + gene].pallet == pallet:
            set_gene(shop, draft, PALLET, operation, gene)
            return True
    return False


@inline
def _change_pallet(shop: ShopArrays, draft: Draft, place: int) -> None:
    """Take another pallet, and mostly keep it for the job's neighboring operations that allow it."""
    operation = draft.steps[draft.order[place]].operation + 0
    branch = draft.steps[draft.order[place]].branch
    first, end = branch_range(shop, branch)
    gene = other_than(draft.stream, draft.genome[PALLET, operation], count_of_pallets(shop, operation))
    set_gene(shop, draft, PALLET, operation, gene)
    pallet = pallet_of(shop, draft.genome, operation)
    for direction in (-1, 1):
        other = operation + direction
        while first <= other < end and uniform(draft.stream) < 0.9:
            if not _clamp_on(shop, draft, other, pallet):
                break
            other += direction
        # The change reaches as far as the unload or load beside the last operation that was looked at.
        outermost = min(max(3 * other + 1 - direction, 3 * first), 3 * end - 1)
        reached = place
        while draft.order[reached] != outermost and len(draft.order) > len(shop.operations):
            reached += direction
        touch(draft, reached)


@inline
def _earlier_load(draft: Draft, place: int) -> int:
    """The place of the last load before this one by another job on its pallet, or NONE."""
    own = draft.steps[draft.order[place]]
    for earlier in range(place - 1, -1, -1):
        step = draft.steps[draft.order[earlier]]
        if step.pallet == own.pallet and step.branch != own.branch and step.kind == LOAD:
            return earlier
    return NONE


@inline
def settle_clash(draft: Draft, place: int, waits: bool) -> None:
    """A load finds its pallet taken: it waits, or the job on the pallet is finished with it first."""
    holder = draft.steps[draft.order[_earlier_load(draft, place)]].branch
    unload = place
    while (
        draft.steps[draft.order[unload]].branch != holder or draft.steps[draft.order[unload]].pallet == NONE
    ):
        unload += 1
    pull(draft, place if waits else unload, unload if waits else place)


@inline
def _trade(shop: ShopArrays, draft: Draft, job: int, other: int) -> None:
    """Two jobs swap their places, as far as both have any."""
    order, places, count, size = draft.order, draft.spare, 0, len(draft.order) // len(shop.operations)
    for place in range(len(order)):
        if draft.steps[order[place]].branch == job or draft.steps[order[place]].branch == other:
            places[count] = place
            count += 1
    (own, own_end), (rival, rival_end) = branch_range(shop, job), branch_range(shop, other)
    own, rival = size * own, size * rival
    for index in range(count):
        was_own = draft.steps[order[places[index]]].branch == job
        if own == size * own_end or (was_own and rival < size * rival_end):
            order[places[index]], rival = rival, rival + 1
        else:
            order[places[index]], own = own, own + 1
        touch(draft, places[index] + 0)


@inline
def _move_handling(shop: ShopArrays, draft: Draft, place: int, direction: int) -> None:
    """The more stations there are, the more loads and unloads one must pass to change anything."""
    step, draw = draft.steps[draft.order[place]], uniform(draft.stream)
    earlier = _earlier_load(draft, place) if draw < JUMPS and step.kind == LOAD else NONE
    if earlier != NONE:
        pull(draft, place, earlier)
    elif draw > 1 - PALLET_CHANGES and count_of_pallets(shop, step.operation) > 1:
        _change_pallet(shop, draft, place)
    else:
        hop(draft, place, direction, 1 - 1 / (0.7 + shop.settings[0].stations))


@inline
def expedite(shop: ShopArrays, costs: Costs, draft: Draft) -> bool:
    """Look for a step of a tardy job. It passes others on its machine, as the job's next steps may."""
    steps, order, stream = draft.steps, draft.order, draft.stream
    for _ in range(MOST_DRAWS):
        place = below(stream, len(order))
        index = order[place] + 0
        last = steps[branch_range(shop, steps[index].branch)[1] - 1]
        if steps[index].machine >= 0 and last.begins + last.time > costs.jobs[shop.operations[index].job].due:
            break
    else:
        return False
    begin(draft, place, place)
    while True:
        if shop.operations[index].flexibility > 1 and uniform(stream) < 0.3:
            _change_machine(shop, draft, place, NONE)
        hop(draft, place, -1, 0.5)
        if steps[index].is_last or uniform(stream) < 0.4:
            return True
        index += 1
        while order[place] != index:
            place += 1


@inline
def _share_of_shifts(shop: ShopArrays) -> float:
    return 0.4 if has_operators(shop) else (0.2 if has_crews(shop) else 0.0)


@inline
def change_staff_or_batch(shop: ShopArrays, draft: Draft) -> bool:
    """Now and then, name an operator or leave that free, or change whether a batch waits."""
    place, draw = below(draft.stream, len(draft.order)), uniform(draft.stream)
    step = draft.steps[draft.order[place]]
    operation, skill = step.operation + 0, skill_of(shop, step.operation)
    begin(draft, place, place)
    if draw < HOLD_CHANGES and batch_kind(shop, operation, step.machine) != NONE:
        set_gene(
            shop, draft, HOLD, operation, other_than(draft.stream, draft.genome[HOLD, operation] + 1, 3) - 1
        )
    elif draw > 1 - OPERATOR_CHANGES and skill != NONE:
        named = below(draft.stream, shop.skills[skill].end - shop.skills[skill].first)
        is_free = draft.genome[OPERATOR, operation] == FREE
        # Where all are alike, a name only gets in the way of later moves.
        if is_free and (len(shop.skills) > 1 or has_calendars(shop)) and uniform(draft.stream) < 0.2:
            set_gene(shop, draft, OPERATOR, operation, named)
        elif not is_free:
            set_gene(shop, draft, OPERATOR, operation, FREE)
    return draft.change[0].genes > 0


@inline
def propose(shop: ShopArrays, draft: Draft) -> None:
    stream, settings, count = draft.stream, shop.settings[0], len(draft.order)
    place, direction, draw = below(stream, count), 2 * below(stream, 2) - 1, uniform(stream)
    while draft.steps[draft.order[place]].machine == SKIPPED:
        place = below(stream, count)
    step = draft.steps[draft.order[place]]
    begin(draft, place, place)
    if draw < TRADES:
        near = place + direction * (1 + below(stream, 4 * settings.machines))
        other = draft.steps[draft.order[min(max(near, 0), count - 1)]].branch
        if step.branch != other:
            _trade(shop, draft, step.branch, other)
            return
    if has_pallets(shop) and step.machine == AT_STATION:
        _move_handling(shop, draft, place, direction)
    elif has_pallets(shop) and draw > 1 - PALLET_CHANGES and count_of_pallets(shop, step.operation) > 1:
        _change_pallet(shop, draft, place)
    elif draw < TRADES + REASSIGNMENTS and shop.operations[step.operation].flexibility > 1:
        _reassign(shop, draft, place, direction)
    elif (uniform(stream) < _share_of_shifts(shop)) or not hop(draft, place, direction, 0.4):
        # This may leave every machine's order as it is, and change only who gets a crew or an operator first.
        pull(draft, place, min(max(place + direction * (1 + below(stream, settings.machines)), 0), count - 1))
