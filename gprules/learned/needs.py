"""What a learned scheduler needs of the installation and of the shop."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib import import_module

from gprules._runtime import clock
from gprules.errors import GprulesError, UnsupportedError
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.support import require_features


def load_untimed(module: str) -> None:
    """A large library takes seconds to load, which no time limit counts."""
    clock.pause()
    try:
        import_module(module)
    finally:
        clock.resume()


def require_extra(purpose: str, *packages: str) -> None:
    for package in packages:
        try:
            load_untimed(package)
        except ImportError as error:
            advice = "Install it: pip install 'gprules[learned]'"
            raise GprulesError(f"{purpose} needs {package}. {advice}") from error


@contextmanager
def one_thread() -> Iterator[None]:
    """torch's sums depend on its number of threads, and these networks are too small to gain from more."""
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def require_supported(
    method: str,
    shop: Shop,
    objective: Objective,
    features: Collection[str] = (),
    advice: str = "Rules and the method auto do.",
) -> None:
    """Every model was trained for makespan, and honors releases and the `features` that it was trained on."""
    if objective.name != "makespan":
        raise UnsupportedError(f"{method} was trained for makespan, and does not support {objective.name}.")
    require_features(method, shop, ("releases", *features), advice)
