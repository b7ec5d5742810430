"""Whether kernels are compiled our way, or by stock numba with bounds checks.

Our way reaches into numba's compiler, so it is taken only where that is known to work. The stock way needs
minutes in each process, and its code is slower. GPRULES_STOCK_NUMBA=1 asks for it, to hunt a bad index.
"""

import logging
import os
from importlib import import_module

import numba

KNOWN_NUMBA = ((0, 68),)


def _knows_numba() -> bool:
    if tuple(numba.version_info[:2]) not in KNOWN_NUMBA:
        return False
    try:
        for module in ("linking", "cache"):
            import_module(f"gprules._jit.{module}")
    except (ImportError, AttributeError):
        return False
    return True


def _is_stock() -> bool:
    if os.environ.get("GPRULES_STOCK_NUMBA", "0") not in ("", "0"):
        return True
    if not (known := _knows_numba()):
        logging.getLogger("gprules").warning(
            "gprules does not know the internals of numba %s, so it compiles the slow way, in every process. "
            "Install numba %s for full speed.",
            numba.__version__,
            ".".join(map(str, KNOWN_NUMBA[-1])),
        )
    return not known


STOCK = _is_stock()
