"""When a dynamic shop counts as unstable."""

from gprules.errors import UnstableError
from gprules.shop.model import Shop


def job_limit(shop: Shop) -> int:
    """The most jobs that may be in the shop at once.

    Only a shop with warm-up stands for an endless stream; any other is an order book, however long.
    Unbounded growth is in proportion to the stream's length, and chance peaks are not.
    """
    if not shop.warmup:
        return shop.num_jobs
    return max(100, 30 * shop.num_machines, shop.num_jobs // 10)


def unstable(shop: Shop, rule_name: str, time: float) -> UnstableError:
    return UnstableError(
        f"{shop.name} is unstable under {rule_name or 'this rule'}: its queues keep growing, and held over "
        f"{job_limit(shop):,} jobs at time {time:,.0f}. Try another rule or a lower utilization."
    )
