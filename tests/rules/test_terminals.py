"""Every terminal's value in small cases, worked out on paper. Each tuple has a value per candidate."""

import pytest

from gprules import (
    Calendar,
    Downtime,
    Job,
    Machine,
    Operation,
    Operator,
    Shift,
    Simulation,
    TimeBase,
    build_shop,
)
from gprules.rules.terminals import TERMINALS


def decisions(shop, scheme="queue"):
    """The candidates of every decision, when the first always wins."""
    seen = []

    def first(candidates):
        seen.append(candidates)
        return candidates[0]

    Simulation(shop, first, routing=first if scheme == "queue" else None, scheme=scheme).run()
    return seen


BUSY = build_shop(
    [
        Job("J1", [Operation({"A": 6}), Operation({"B": 3})]),
        Job("J2", [Operation({"A": 8})], release=1, weight=1.5),
        Job("J3", [Operation({"A": 1})], release=1, weight=4),
        Job(
            "J4",
            [Operation({"A": 9, "B": 18}), Operation({"A": 2, "C": 2}), Operation({"C": 4})],
            release=2,
            due=40,
            weight=2,
        ),
    ]
)
# At time 2, J4 goes to A, which works until 6 and has J2 and J3 waiting, or to B, which is idle.
# Being twice as fast, A expects 8/9 of that operation: a load of 8, and B one of 2.
ROUTING = {
    "machine": ("A", "B"),
    "PT": (9, 18),
    "EXTRA": (0, 9),
    "NOM": (2, 2),
    "READY": (2, 2),
    "WAIT": (13, 0),
    "FINISH": (22, 18),
    "REGRET": (-4, 4),
    "CT": (2, 2),
    "W": (2, 2),
    "RD": (2, 2),
    "DD": (40, 40),
    "TTD": (38, 38),
    "SL": (18.5, 18.5),
    "RPT": (19.5, 19.5),
    "LRW": (15, 15),
    "JSLACK": (-6, -2),
    "FREE": (13, 0),
    "MRT": (4, 0),
    "WIQ": (9, 0),
    "NIQ": (2, 0),
    "SHORTER": (1, 0),
    "DELAYED": (1.5, 0),
    "CUM": (15, 0),
    "SOON": (8, 5),
    "LOAD": (9, 5),
    "SOLE": (0, 3),
    "MSHARE": (1, 5 / 22),
    "AHEAD": (47 / 22, 47 / 22),
    "HORIZON": (22, 22),
    "MPT": (13.5, 13.5),
}


def fade(time):
    return 1 / (1 + time / (33 / 7)) ** 2


# J4's steps have the heads 0, 9 and 11 and the tails 6, 4 and 0. So the bounds of A, B and C are 13 + 9 + 4,
# 0 + 5 + 6 and 9 + 5 + 0. J1 arrives at B at time 6.
NEAR_A, NEAR_C = 13 + 8 + fade(9), fade(9) + 4 * fade(11)
ROUTING |= {
    "CRIT": (1, 11 / 26),
    "URGE": 2 * ((15 / 26) ** 2,),
    "STRAIN": (9 - 8 - 22 / 26, 18 * 11 / 26 - 8 - 22 / 26),
    "SUPPLY": 2 * (1 + 14 / 26 + 4 * 14 / 26 * fade(2 / 5),),
    "CROWD": 2 * ((NEAR_A + NEAR_C + 4 * NEAR_C * fade(2 / 5)) / (33 / 7),),
    "FEED": 2 * ((fade(13) + 14 / 26) / 2 + 14 / 26 * fade(2),),
    "PHASE": 2 * (((8 * -6 + 5) / 9 + 5 * (5 + 4 * 11) / 5) / 26**2,),
    "BEFORE": (9, 0),
    "AGAIN": (0.5, 0),
    "OVERLAP": (0, 14),
    "CLASH": (0, 14 * fade(4)),
}
# At time 6, A picks from its queue.
SEQUENCING = {
    "job": ("J2", "J3", "J4"),
    "OWT": (5, 5, 4),
    "TIS": (5, 5, 4),
    "WAIT": (0, 0, 0),
    "MPT": (6, 6, 6),
}

CROSSING = build_shop(
    [
        Job("J1", [Operation({"A": 4}), Operation({"B": 3})]),
        Job("J2", [Operation({"B": 2}), Operation({"A": 5})]),
    ]
)
# At time 0, with J1 committed to A until 4, both jobs want B next.
PLANNING = {
    "job": ("J1", "J2"),
    "READY": (4, 0),
    "CT": (4, 0),
    "WAIT": (4, 0),
    "IDLE": (4, 0),
    "BLOCK": (7, 0),
    "RIVAL": (7, 3),
    "JSHARE": (3 / 7, 1),
    "NOP": (2, 2),
    "NOR": (1, 2),
    "ATPT": (7, 7),
    "RPT": (3, 7),
    "NPT": (0, 5),
    "WINQ": (0, 4),
    "NWAIT": (0, 2),
    "HARM": (7 * (7 / 9) ** 2, 0),
}

REVISITED = build_shop(
    [
        Job("J1", [Operation({"A": 4}), Operation({"A": 2, "B": 2})]),
        Job("J2", [Operation({"B": 6})]),
        Job("J3", [Operation({"A": 5, "B": 5})], release=1),
    ]
)
# At time 1, J3 would end at 9 on A or at 11 on B. J1 arrives at 4, and could start on A then, or on B at 6.
ARRIVING = {"BACK": (0.5, 0), "OVERLAP": (2.5, 2.5), "CLASH": (2 / (1 + 3 / 4.25) ** 2, 0)}

ONE_CREW = build_shop(
    [
        Job("J1", [Operation({"A": 1}, "x")]),
        Job("J2", [Operation({"B": 1}, "x")]),
        Job("J3", [Operation({"A": 2}, "y")], release=1),
        Job("J4", [Operation({"A": 3, "B": 3}, "y")], release=2),
    ],
    setups={("x", "y"): 4},
    crews=1,
    downtime=[Downtime("B", 10, 15)],
)
# At time 2 the crew sets up A until 5. On B, J4 would be set up from 5 to 9 and run into the stop at 10.
SETTING_UP = {"SETUP": (0, 4), "CREW": (0, 3), "DOWN": (0, 5), "WAIT": (5, 7), "FINISH": (8, 15)}

CLAMPED = build_shop(
    [
        Job(
            "J1", [Operation({"A": 3, "B": 3}, None, ["F1"]), Operation({"A": 4, "B": 4}, None, ["F1", "F2"])]
        ),
        Job("J2", [Operation({"A": 6}, None, ["F1"])]),
    ],
    pallets={"F1": 2, "F2": 1},
)
LOADING = {"CLAMP": (2, 2), "STAY": (0, 0), "HOLD": (7, 7), "DEMAND": (11, 11), "WAIT": (2, 2)}
STAYING = {"CT": (5, 5), "CLAMP": (0, 0), "STAY": (1, 1), "HOLD": (4, 4), "DEMAND": (2, 2)}

SHIFTS = build_shop(
    [
        Job("J1", [Operation({"Mill": 3}, move=2), Operation({"Saw": 5})], release=10, due=58),
        Job("J2", [Operation({"Mill": 4})], release=10, due=4),
        *(Job(name, [Operation({"Saw": 4})], release=9) for name in ("J3", "J4", "J5", "J6")),
    ],
    machines=[Machine("Mill", calendar="Day"), Machine("Saw", 2, calendar="Day")],
    calendars=[Calendar("Day", [Shift("Mon-Fri", "08:00", "16:00")])],
    time_base=TimeBase("hours"),
)
# On Monday at 10:00 the mill picks. J1 is due on Wednesday at 10:00, so it must be on a saw by Tuesday at
# 13:00, and on the mill by 8:00. J2 was due before the shift. Two jobs wait for the two saws.
WORKING_TIME = {
    "job": ("J1", "J2"),
    "ODD": (28, 4),
    "WTTD": (16, -2),
    "WSL": (8, -6),
    "LATEST": (6, -6),
    "SHIFT": (6, 6),
    "RMT": (2, 0),
    "PATH": (10, 4),
    "NEXTQ": (4, 0),
}

FRAME = build_shop(
    [
        Job("frame", [Operation({"C": 1})], due=30),
        Job("left", [Operation({"A": 2}, skill="weld"), Operation({"B": 5})], parent="frame"),
        Job("right", [Operation({"A": 3}, move=1)], parent="frame"),
        Job("other", [Operation({"A": 1}, skill="weld")]),
    ],
    operators=[Operator("welder", ["weld"]), Operator("fitter", ["fit"], 2)],
)
ASSEMBLING = {
    "PATH": (8, 5, 1),
    "SIBLING": (-3, 3, 0),
    "RPT": (7, 3, 1),
    "SCARCE": (2, 0, 2),
    "HANDS": (1, 3, 1),
}

OVEN = build_shop(
    [
        Job("early", [Operation({"Saw": 9}), Operation({"Oven": 5}, batch="hot")]),
        *(
            Job(name, [Operation({"Oven": 5}, family, batch=batch)], release=1)
            for name, family, batch in (
                ("a", "x", "hot"),
                ("b", "y", "hot"),
                ("c", "y", "cold"),
                ("d", "y", None),
            )
        ),
    ],
    machines=["Saw", Machine("Oven", batch_size=4)],
    setups={("x", "y"): 1},
)
BATCHING = {"ALIKE": (2, 2, 1, 1), "FILL": (0.5, 0.5, 0.25, 1), "COMING": (1, 1, 0, 0), "KIN": (1, 3, 3, 3)}

CASES = {
    "working time": (SHIFTS, "queue", 2, WORKING_TIME),
    "assembling": (FRAME, "queue", 0, ASSEMBLING),
    "batching": (OVEN, "queue", 0, BATCHING),
    "routing": (BUSY, "queue", 0, ROUTING),
    "arriving": (REVISITED, "queue", 0, ARRIVING),
    "sequencing": (BUSY, "queue", 1, SEQUENCING),
    "planning": (CROSSING, "pair", 1, PLANNING),
    "setting up": (ONE_CREW, "queue", 0, SETTING_UP),
    "loading": (CLAMPED, "queue", 0, LOADING),
    "staying": (CLAMPED, "queue", 2, STAYING),
}


@pytest.mark.parametrize("case", CASES)
def test_values(case):
    shop, scheme, number, expected = CASES[case]
    candidates = decisions(shop, scheme)[number]
    for name, values in expected.items():
        assert tuple(candidate[name] for candidate in candidates) == pytest.approx(values), name


def test_the_cases_cover_every_terminal():
    assert {
        name for *_, expected in CASES.values() for name, values in expected.items() if any(values)
    } >= set(TERMINALS)


def test_a_job_without_a_due_date_is_due_after_all_others():
    undated, _, dated = decisions(BUSY)[1]
    assert 40 + 37.5 < undated.DD < float("inf")
    assert dated.DD == 40
