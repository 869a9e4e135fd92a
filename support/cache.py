"""Keep arrays on disk under a digest of everything that went into them."""

import hashlib
import io
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import scipy

from .files import cache_folder, replacing
from .mpi import World
from .numerics import Array

Arrays = dict[str, Array]

# Entries that have gone unused the longest make way beyond this size.
MOST_BYTES = 2 << 30
_PACKAGES = ("support", "models", "basis", "ics", "linear")
# A key follows changes in the code of these alone.
_KNOWN_CODE = {__name__.partition(".")[0], "numpy", "scipy", "builtins", "copyreg", "functools"}


@cache
def _code_digest() -> str:
    root = Path(__file__).parent.parent
    sources = [path for name in _PACKAGES for path in sorted((root / name).rglob("*.py"))]
    return digest(np.__version__, scipy.__version__, *(path.read_bytes() for path in sources))


def digest(*inputs: Any) -> str:
    """Of numbers, strings and arrays. An object with no plain content is a TypeError."""
    total = hashlib.sha256()
    for item in inputs:
        array = np.asarray(item)
        if array.dtype.hasobject:
            raise TypeError(f"a {type(item).__name__} cannot be part of a cache key")
        total.update(f"{array.dtype.str}{array.shape}".encode())
        total.update(array.tobytes())
    return total.hexdigest()[:32]


def cached(stage: str, key: str, compute: Callable[[], Arrays], world: World) -> Arrays:
    """What `compute` gave before for this key and this code, or else what it gives now.

    Every rank must call it. Only the root touches the disk, and all ranks run `compute`.
    """
    path = cache_folder() / "stages" / f"{stage}-{digest(key, _code_digest())}.npz"
    arrays = world.from_root(lambda: _read(path))
    if arrays is None:
        arrays = compute()
        if world.is_root:
            with suppress(OSError):  # a full or read-only disk costs only time
                _write(path, arrays)
                _make_room(path.parent)
    return arrays


def remembered(stage: str, inputs: object, compute: Callable[[], Arrays]) -> Arrays:
    """Like `cached`, on one rank, with the whole state of the objects in `inputs` as the key.

    So no parameter can be left out of it. What involves a user's own code is never kept.
    """
    state = io.BytesIO()
    try:
        _StateWriter(state).dump(inputs)
    except (pickle.PicklingError, TypeError, AttributeError):
        return compute()
    return cached(stage, hashlib.sha256(state.getvalue()).hexdigest(), compute, World())


class _StateWriter(pickle.Pickler):
    """Its bytes are only hashed, and never stored or loaded."""

    def reducer_override(self, item: Any) -> Any:
        is_code = isinstance(item, type | FunctionType)
        if is_code and item.__module__.partition(".")[0] not in _KNOWN_CODE:
            raise pickle.PicklingError(item)
        return NotImplemented


def _read(path: Path) -> Arrays | None:
    """None if the entry is absent or damaged; the archive holds a checksum of each array."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
    except Exception:  # zipfile and NumPy's header parser raise a dozen kinds
        return None
    if sorted(arrays) != sorted([*np.ravel(arrays.get("contents", [])), "contents"]):
        return None
    del arrays["contents"]
    with suppress(OSError):
        path.touch()
    return arrays


def _write(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    entries: dict[str, Any] = {**arrays, "contents": np.array(list(arrays))}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **entries)


def _make_room(folder: Path) -> None:
    entries = [(path.stat(), path) for path in folder.glob("*.npz")]
    total = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        total += status.st_size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)
