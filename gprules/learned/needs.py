"""What a learned scheduler needs of the installation and of the shop."""

from collections.abc import Collection
from importlib import import_module

from gprules import clock
from gprules.errors import GprulesError, UnsupportedError
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective


def require_extra(purpose: str, *packages: str) -> None:
    """Load packages of the `learned` extra. That takes seconds, which no time limit counts."""
    clock.pause()
    try:
        for package in packages:
            import_module(package)
    except ImportError as error:
        raise GprulesError(
            f"{purpose} needs {package}. Install it: pip install 'gprules[learned]'"
        ) from error
    finally:
        clock.resume()


def require_supported(method: str, shop: Shop, objective: Objective, features: Collection[str] = ()) -> None:
    """Every model was trained for makespan, and honors releases and the `features` that it was trained on."""
    if objective.name != "makespan":
        raise UnsupportedError(f"{method} was trained for makespan, and does not support {objective.name}.")
    if unseen := [feature for feature in shop.features if feature not in ("releases", *features)]:
        raise UnsupportedError(
            f"{method} does not support {' or '.join(unseen)}, which {shop.name} has. "
            "Rules and the method auto do."
        )
