"""Each scheduler, bound and writer declares the features that it honors, and refuses all others by name."""

from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, TypeVar, cast

from gprules.errors import UnsupportedError
from gprules.shop.model import Shop

# A declaration lists what is honored, never what is lacking, so that a new feature is refused by default.
PAPER_FEATURES = ("releases", "setups", "crews", "pallets", "downtime", "warm-up")
PLANT_FEATURES = ("calendars", "move times", "work in progress", "assemblies", "operators", "batches")

Function = TypeVar("Function", bound=Callable[..., Any])


def unsupported(shop: Shop, features: Collection[str]) -> list[str]:
    return [feature for feature in shop.features if feature not in features]


def require_features(
    name: str, shop: Shop, features: Collection[str], advice: str = "Rules and the method auto do."
) -> None:
    if lacking := unsupported(shop, features):
        raise UnsupportedError(
            f"{name} does not support what {shop.name} has: {', '.join(lacking)}. {advice}"
        )


def supports(*features: str, name: str | None = None) -> Callable[[Function], Function]:
    """Declare the features of a function whose first argument is a shop. They become its `features`."""

    def declare(function: Function) -> Function:
        @wraps(function)
        def guarded(shop: Shop, *arguments: Any, **options: Any) -> Any:
            require_features(name or function.__name__.replace("_", "-"), shop, features)
            return function(shop, *arguments, **options)

        vars(guarded)["features"] = features
        return cast(Function, guarded)

    return declare
