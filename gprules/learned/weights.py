"""Models and training checkpoints on disk: safetensors, with a JSON document in the header."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError, safe_open

from gprules._runtime.files import PathLike, atomic_path, require_version
from gprules.errors import InputError

FORMAT_VERSION = 2
SHIPPED = Path(__file__).with_name("shipped")

Arrays = dict[str, np.ndarray]


class Stored(NamedTuple):
    """`document` holds the format, the name of the model, its `settings` and its `recipe`."""

    path: PathLike
    arrays: Arrays
    document: dict[str, Any]

    def require(self, shapes: Mapping[str, tuple[int, ...]]) -> Arrays:
        """The arrays of these names, which must have these shapes."""
        for name, shape in shapes.items():
            if name not in self.arrays:
                raise InputError(f"{self.path}: the model lacks the weights {name!r}.")
            found = self.arrays[name]
            if found.shape != tuple(shape):
                raise InputError(f"{self.path}: {name!r} has the shape {found.shape}, not {tuple(shape)}.")
            if not np.isfinite(found).all():
                raise InputError(f"{self.path}: {name!r} holds values that are not finite.")
        return {name: self.arrays[name] for name in shapes}

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Whatever a block finds amiss in the content becomes an error that names the file."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(f"{self.path}:"):
                raise
            raise InputError(f"{self.path}: {error}") from error
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{self.path}: the file does not fit this model ({cause}).") from error


def _digest(arrays: Arrays, document: dict[str, Any]) -> str:
    """safetensors has no checksum, and a flipped bit would give other decisions without a word."""
    digest = hashlib.sha256(json.dumps(document, sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(f"{name} {arrays[name].dtype} {arrays[name].shape}".encode() + arrays[name].tobytes())
    return digest.hexdigest()


def save(path: PathLike, kind: str, model: str, arrays: Arrays, version: int = 1, **fields: Any) -> None:
    """`kind` is "model" or "training-checkpoint"."""
    document = {"format": f"gprules-{kind}", "version": version, "model": model, **fields}
    document = json.loads(json.dumps(document))
    arrays = {name: np.array(array, order="C") for name, array in arrays.items()}
    header = {"gprules": json.dumps(document | {"sha256": _digest(arrays, document)})}
    with atomic_path(path) as draft:
        draft.write_bytes(safetensors.numpy.save(arrays, header))


def load(path: PathLike, kind: str, model: str | None) -> Stored:
    """A file of this model, or of any if it is None."""
    if not Path(path).is_file():
        raise InputError(f"{path}: cannot read: there is no such file.")
    try:
        with safe_open(path, "numpy") as file:
            document = json.loads((file.metadata() or {}).get("gprules", "null"))
            require_version(document, path, kind, FORMAT_VERSION)
            arrays = {name: file.get_tensor(name) for name in list(file.keys())}
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}.") from error
    except (SafetensorError, ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: not a whole safetensors file: {error}.") from error
    if document.pop("sha256", None) != _digest(arrays, document):
        raise InputError(f"{path}: the file is damaged: its content does not match its checksum.")
    if model not in (None, document.get("model")):
        raise InputError(f"{path}: it holds the model {document.get('model')!r}, and {model!r} is needed.")
    return Stored(path, arrays, document)


def load_model(model: str, path: PathLike | None = None) -> Stored:
    """The user's file, or the one that we ship."""
    if path is not None and not isinstance(path, str | Path):
        raise InputError(f"The weights of {model} must be the name of a file, not {path!r}.")
    return load(SHIPPED / f"{model}.safetensors" if path is None else path, "model", model)


def with_prefix(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    start = f"{prefix}."
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}
