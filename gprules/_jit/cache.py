"""The cache of machine code: one file for each kernel, named by a digest of all that its code depends on.

numba's own cache misses a change to a helper in another file, and its index can outlive a failed write and
point to old code. A file that is named by its content can do neither.
"""

import hashlib
import logging
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from gprules._jit.passes import settled_by
from gprules._runtime.files import atomic_path
from gprules.errors import InputError

# Of one kernel. Several releases, or branches, may share a folder.
MOST_VERSIONS = 16


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(
        *(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType))
    )


@cache
def _source_digest(entry: FunctionType) -> str:
    """A digest of the file of every function, and of every constant, that `entry` reaches."""
    files, constants = {str(file) for file in Path(__file__).parent.glob("*.py")}, set()
    seen: set[Any] = set()
    pending: list[Any] = [entry]
    while pending:
        item = pending.pop()
        item = getattr(item, "py_func", None) or getattr(item, "_defn", item)
        if isinstance(item, tuple | dict):
            pending += item.values() if isinstance(item, dict) else item
        if isinstance(item, type) and item.__module__.startswith("gprules"):
            pending += vars(item).values()
        if not isinstance(item, FunctionType) or item in seen:
            continue
        seen.add(item)
        files.add(item.__code__.co_filename)
        names = _names(item.__code__)
        scopes = [item.__globals__]
        scopes += [vars(used) for name in names if isinstance(used := scopes[0].get(name), ModuleType)]
        for scope in (scope for scope in scopes if scope.get("__name__", "").startswith("gprules")):
            for name in names & scope.keys():
                pending.append(scope[name])
                if isinstance(scope[name], int | float):
                    constants.add(f"{name}={scope[name]!r}")
        pending += [cell.cell_contents for cell in item.__closure__ or ()]
    sources = sorted(Path(file).read_bytes() for file in files if Path(file).is_file())
    return hashlib.sha256(b"".join(sources) + repr(sorted(constants)).encode()).hexdigest()


class SourceKeyedCache(FunctionCache):
    def file_for(self, signature: Any, codegen: Any) -> Path:
        function, shared = self._py_func, numba.config.CACHE_DIR
        key = (
            str(signature),
            sorted(settled_by(signature).items()),
            codegen.magic_tuple(),
            numba.__version__,
            sys.version,
            _source_digest(function),
        )
        folder = Path(shared, "gprules") if shared else Path(self.cache_path)
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return folder / f"{function.__module__}.{function.__name__}-{digest}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Unlike numba's, this does not first import all that compiling could need, SciPy included.
        try:
            data = pickle.loads(self.file_for(sig, target_context.codegen()).read_bytes())
            return self._impl.rebuild(target_context, data)
        except Exception:  # A damaged file is only a miss.
            _announce(self._py_func.__module__.split(".")[:2][-1])
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        file = self.file_for(sig, data.codegen)
        with suppress(OSError, InputError):
            file.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(file) as draft:
                draft.write_bytes(dumps(self._impl.reduce(data)))
            versions = file.parent.glob(f"{file.name.rpartition('-')[0]}-*.nbc")
            for old in sorted(versions, key=lambda version: version.stat().st_mtime)[:-MOST_VERSIONS]:
                old.unlink()


@cache
def _announce(part: str) -> None:
    logging.getLogger("gprules").warning(
        "Compiling gprules.%s for this machine. This happens once, and no time limit counts it.", part
    )
