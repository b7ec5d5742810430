"""How large a file or a shop may be. Each limit is checked before the memory that it guards is taken."""

from gprules.errors import InputError

# Sums of a million such times still tell whole numbers apart.
MAX_TIME = 1e12
MAX_FILE_BYTES = 512 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_OPERATIONS = 2_000_000
MAX_OPTIONS = 50_000_000
MAX_MACHINES = 100_000
MAX_OPERATORS = 10_000
MAX_SETUP_CELLS = 50_000_000
# Shifts are followed one by one, so work and holidays must lie within this span of time 0.
MAX_CALENDAR_YEARS = 100
# In a week, over all calendars and in one. Shifts are compared in pairs.
MAX_SHIFTS = 5_000
MAX_SHIFTS_OF_CALENDAR = 500
MAX_ARCS = 20_000_000
# Predecessors and progress find a job's operations by name.
MAX_NAMED_STEPS = 10_000
# What a row for a whole work center, a skill or a calendar becomes.
MAX_SPREAD_ROWS = 2_000_000
MAX_ROWS = 12_000_000
MAX_COLUMNS = 16_384
MAX_LINE_LENGTH = 1_000_000
MAX_CELLS = 100_000_000


def require_at_most(limit: int, count: float, what: str, place: str) -> None:
    if count > limit:
        raise InputError(f"{place}: {count:,.0f} {what} pass the limit of {limit:,}.")
