"""Each terminal exactly, for whoever must work it out without gprules. It adds to the one-line meaning."""

EXACT = {
    "PT": "Its own setup plus quantity x time for one piece, as planned. A setup by family is not included.",
    "EXTRA": "PT - the least PT of the operation over its machines.",
    "NOM": "Each machine of a work center counts.",
    "READY": "The latest of the job's release, and each predecessor's end plus its move time. For a "
    "predecessor that is assigned and has not ended, take its expected finish. Counted from time 0.",
    "OWT": "max(now - READY, 0), on the clock.",
    "WAIT": "Expected start - now.",
    "FINISH": "Expected finish - now.",
    "REGRET": "The least FINISH of the other candidates with the same operation - FINISH.",
    "CT": "max(now, READY), counted from time 0.",
    "W": "1 unless the order gives another.",
    "RD": "Counted from time 0.",
    "DD": "Counted from time 0. A job without one takes its parent's. Failing that, it is "
    "2^(ceil(log2(x + 1)) + 1), where x is the latest release or due date plus the mean time of every "
    "operation in the shop.",
    "TTD": "DD - now, on the clock.",
    "SL": "DD - now - RPT, on the clock.",
    "TIS": "now - RD, on the clock.",
    "NOP": "Those that were done before time 0 do not count.",
    "NOR": "Where the job forks, those on the path to its end that has the most.",
    "ATPT": "The sum of the mean time of each of its operations, but for those done before time 0.",
    "RPT": "The sum of the mean time of this operation and each later one of the job, without move times. "
    "Where the job forks, the largest such sum over the paths to its end.",
    "LRW": "RPT with each operation's least time in place of its mean time.",
    "JSHARE": "LRW / the largest LRW of this decision's candidates, or 1 if that is 0.",
    "JSLACK": "HORIZON - FINISH - LRW + the operation's least time over its machines.",
    "FREE": "Free moment - now.",
    "MRT": "The expected end of its setup and operation in hand, pauses included, or of its present time "
    "off or breakdown if that is later, less now; at least 0.",
    "WIQ": "The sum of the times of the operations in its queue. When it picks from them, the candidate is "
    "among them.",
    "NIQ": "The number of operations in its queue. When it picks from them, the candidate is among them.",
    "SHORTER": "The sum of the times t of the operations in its queue, each of weight w, for which "
    "t x W < PT x w.",
    "DELAYED": "The sum of the weights w of the operations in its queue, each of time t, for which "
    "t x W > PT x w.",
    "IDLE": "max(expected start - free moment - SETUP, 0).",
    "CUM": "The sum of the times of all operations assigned to it since time 0, finished ones too. One "
    "that waits for a work center counts once this machine has taken it.",
    "BLOCK": "max(FINISH - the least WAIT of the other candidates on this machine, 0); 0 if there are none.",
    "RIVAL": "0 if there are none.",
    "NPT": "The mean time of the next operation.",
    "WINQ": "The least free moment among the machines of the next operation, less now; 0 after the last.",
    "NWAIT": "max(WINQ - FINISH, 0).",
    "SOON": "The sum, over the known jobs, of the expected load that the first unassigned operation puts on "
    "this machine. In an assembly, each unassigned operation whose predecessors are all assigned counts.",
    "LOAD": "The sum of the expected load that each unassigned operation of the known jobs puts on this "
    "machine.",
    "SOLE": "The sum of the times of the known jobs' unassigned operations that have no other machine.",
    "MSHARE": "(FREE + LOAD) / the largest FREE + LOAD of any machine in the shop, or 1 if that is 0. In the "
    "divisor, FREE counts what waits for a machine even while that machine is picking.",
    "AHEAD": "The sum, over the operations that the job lists after this one and over their machines, of "
    "expected load x that machine's MSHARE; 0 if no machine has work ahead.",
    "HORIZON": "The larger of the largest CT - now + LRW of this decision's candidates, and the largest "
    "FREE + LOAD of any machine in the shop.",
    "MPT": "Over the candidates of this decision.",
    "SETUP": "When a machine picks from its queue, the setup follows the operation that it took last, and "
    "otherwise the one assigned to it last. 0 if there is none, or the shop has no setups.",
    "CREW": "max(the moment at which the first crew is expected to be free - free moment, 0); 0 if SETUP is "
    "0 or crews are not limited.",
    "CLAMP": "The loading time of its chosen pallet, unless the job is on that already.",
    "STAY": "1 if the pallet that the job holds can carry this operation too.",
    "HOLD": "The sum of the least times of this operation and of those that follow it without a break and "
    "can use its chosen pallet; 0 if it needs none.",
    "DEMAND": "The sum, over the known jobs' unassigned operations that can use its chosen pallet, of least "
    "time / number of pallets that they can use; 0 if it needs none.",
    "DOWN": "Expected finish - expected start - PT.",
    "ODD": "RD + (DD - RD) x (x - RPT + the operation's mean time) / x, where x is the largest RPT of any "
    "of the job's operations; DD if x is 0.",
    "WTTD": "The working time from now until DD, negative once that has passed. Without a calendar, TTD.",
    "WSL": "WTTD - RPT.",
    "LATEST": "An operation must end by DD, and by each successor's latest start less the move time. Its "
    "latest start on a machine lies its time there before that, in that machine's working time; a "
    "successor takes the machine that allows the latest. Negative once the latest start has passed.",
    "SHIFT": "On the clock, until its working time next stops; shifts that touch are one. Without a "
    "calendar it is a week, which in a shop without a unit is 10080.",
    "NEXTQ": "Over the machines of the next operation, the least sum of the times in its queue, where what "
    "waits for a work center is divided by the center's number of machines; 0 after the last.",
    "RMT": "The sum of the move times after this operation and each later one of the job, but for its last. "
    "Where the job forks, the largest such sum.",
    "PATH": "The largest sum of mean time and move time, over the paths from this operation, itself "
    "included, through its job and that job's parents. The last operation's move time does not count.",
    "SIBLING": "A part is a run of operations without a fork or a join, anywhere in the assembly. Its length "
    "is the PATH of its first unfinished operation or, if longer, READY - now + PATH of its first "
    "unassigned one.",
    "SCARCE": "The operations that need its skill, are assigned and have not begun, itself included, divided "
    "by max(operators with that skill who are on shift, 1); 0 if it needs nobody.",
    "HANDS": "Those with its skill who are on shift and idle, and whose shifts meet the machine's. 0 in a "
    "shop without operators.",
    "ALIKE": "Those in its queue with the same batch name and skill; 1 if it runs alone on this machine.",
    "FILL": "min(ALIKE / the machine's batch size, 1).",
    "COMING": "Those anywhere in the shop with the same batch name and skill that are not yet ready, and "
    "whose only predecessor is under way or moving; 0 if it runs alone on this machine.",
    "KIN": "Those in its queue with the same family; 1 if it has none.",
    "CRIT": "The machine's bound / the shop's bound.",
    "URGE": "((CT - now + LRW) / the shop's bound)^2.",
    "STRAIN": "PT x CRIT - the sum, over the operation's machines, of expected load x that machine's CRIT.",
    "HARM": "The sum, over the other candidates on this machine, of delay x URGE x expected load / PT, with "
    "their own values, and 1 for that quotient if PT is 0. The delay is this candidate's FINISH - FREE if "
    "the other is ready by its free moment, and otherwise max(expected finish - the other's READY, 0).",
    "SUPPLY": "The sum, over the later operations of its route and over their machines, of expected load x "
    "that machine's CRIT x fade(d / 5), where d is the sum of the least times of the operations in between.",
    "CROWD": "SUPPLY with (FREE + y) / the usual time in place of CRIT, where y is the sum of expected load "
    "x fade(head) over the operations of all routes that the machine can do.",
    "FEED": "The sum, over the later operations of its route, of the mean over their machines of CRIT x "
    "fade(max(head, FREE) - the least head of the operations of all routes that the machine can do).",
    "PHASE": "The sum, over the later operations of its route and over their machines, of expected load x "
    "z, divided by the square of the shop's bound. z is the mean of head - tail, weighted by expected load, "
    "over the operations of all routes that the machine can do.",
    "BEFORE": "The sum of the times t of the operations in its queue, each with its own RPT r, for which "
    "r + t < RPT + PT.",
    "AGAIN": "The next operation's expected load on this machine / its time there, or 1 if that time is 0. "
    "0 if it cannot run there, or there is none.",
    "BACK": "Of a batch, the first operation counts.",
    "OVERLAP": "The sum, over the other arrivals that this machine can do, of max(expected finish - the "
    "arrival's start here, 0) x its expected load here / its time here, with 1 for that quotient if the time "
    "is 0.",
    "CLASH": "The sum, over the other arrivals that this machine can do, of max(min(expected finish, the "
    "arrival's first start on another machine) - its start here, 0) x fade(the moment that it arrives - "
    "now).",
}

# What several definitions use. A definition that has one of these phrases brings its text along.
NOTIONS = {
    "mean time": "The mean of an operation's PT over its machines, counting each machine of a work center.",
    "next operation": "The operation that follows within the job; the first listed, where it forks.",
    "its queue": "The operations assigned to the machine, or to a work center that it belongs to, that no "
    "machine has taken in hand.",
    "known jobs": "Those released so far. Under the insert scheme, all.",
    "free moment": "now + MRT + the times in its queue, with what waits for a work center divided by the "
    "center's number of machines; or the expected finish of the last operation planned on it, if later. "
    "For a machine that picks from its queue it is now. Under the insert scheme, the expected start is "
    "worked out from the beginning of the first gap that holds the operation and its setups instead.",
    "expected start": "The later of READY, and the end of a SETUP that begins at the free moment + CREW and "
    "pauses for time off and planned downtime. If it must be loaded, READY is replaced by "
    "max(READY, now, the moment at which a station is free) + CLAMP.",
    "expected finish": "When work of length PT ends that may begin at the expected start, and waits or "
    "pauses for the machine's time off and planned downtime.",
    "expected load": "An operation puts t x s / S on each of its machines, where t is its time there, "
    "s = (its least time / t)^3, or 1 if t is 0, and S is the sum of s over its machines.",
    "route": "A candidate's operation and those that follow it, up to a fork or a join. All routes are "
    "those of this decision's candidates, each once. An operation's head is the candidate's CT - now plus "
    "the least times before it in the route, and its tail is its LRW less its own least time.",
    "bound": "A machine's is max(FREE, the least head) + LOAD + the least tail, over the operations of all "
    "routes that it can do; FREE + LOAD if there are none. Here FREE counts what waits for a machine even "
    "while it is picking. The shop's is the largest of the machines' and of the candidates' CT - now + LRW, "
    "or 1 if that is 0.",
    "arrival": "The next operation of one that any machine has in hand, unless it is assigned. It arrives at "
    "now + that machine's MRT + the move time. Its start on a machine is the later of that and the machine's "
    "free moment, which here counts what waits for it even while it is picking.",
    "fade": "fade(x) = 1 / (1 + x / the usual time)^2. The usual time is the mean least time of all "
    "operations of the known jobs, or 1 if that is 0.",
    "chosen pallet": "The one that the job holds, if the operation can use it. Otherwise, of its pallets "
    "that are free (of all, if none is), the one that the most operations in a row can use, then the "
    "quickest to load.",
    "working time": "The weekly shifts of the machine's calendar, less those that begin on a holiday, plus "
    "overtime. Downtime and operators' calendars do not reduce it.",
}
