"""Compile kernels with numba, and cache them where they cannot go stale."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize

from .files import cache_folder, replacing

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: full fastmath would let NaNs slip through comparisons.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}
_OPTIONS["no_cfunc_wrapper"] = True  # nothing calls a kernel from C
_INLINED = "vector_code", "lanes", "shuffles", "stages"
_SEAL_BYTES = hashlib.sha256().digest_size


@cache
def _source_digest(folder: Path) -> str:
    """numba watches only a kernel's own file, but kernels inline code from other files."""
    here = Path(__file__)
    folders = {folder, here.parent.with_name("basis")}
    kernels = sorted(path for place in folders for path in place.rglob("*kernels.py"))
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    for source in [here, *(here.with_name(f"{name}.py") for name in _INLINED), *kernels]:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class _MachineCode:
    """In place of numba's index and data files, which ranks can race for, and which it trusts.

    Each compiled version is one file that begins with its checksum, since damaged machine code
    would crash or give wrong numbers.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def _path(self, key: Any) -> Path:
        # The types and the processor. The rest of numba's key differs each time for a closure.
        version = hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:24]
        return self._folder / f"{self._name}-{version}"

    def _seal(self, key: object, code: bytes) -> bytes:
        return hashlib.sha256(self._path(key).name.encode() + code).digest()

    def load(self, key: object) -> Any:
        with suppress(OSError):
            stored = self._path(key).read_bytes()
            seal, code = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
            if seal == self._seal(key, code):
                return pickle.loads(code)
        return None

    def save(self, key: object, compiled: Any) -> None:
        code = serialize.dumps(compiled)
        with suppress(OSError), replacing(self._path(key)) as scratch:  # a full disk costs time
            scratch.write_bytes(self._seal(key, code) + code)


def kernel(function: Function, wrapped: Callable[..., Any] | None = None) -> Function:
    """Compile a function that Python calls. Its file's name must end in "kernels.py".

    A closure is known by the one function that it has `wrapped`.
    """
    known = wrapped or function
    digest = _source_digest(Path(known.__code__.co_filename).parent)
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    ours = cache_folder() / "kernels" / digest
    config.CACHE_DIR = str(ours)
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no folder that it can write
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_folder
    if kept := getattr(compiled, "_cache", None):  # there is none under NUMBA_DISABLE_JIT
        # The digest is in the name too, for numba falls back on a folder beside the source.
        name = f"{known.__module__}.{known.__name__}-{digest}"
        chosen = Path(kept.cache_path)
        kept._cache_file = _MachineCode(ours if ours in chosen.parents else chosen, name)
    return cast(Function, _for_any_value(compiled))


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing."""
    bare: dict[str, Any] = {"no_cpython_wrapper": True, "_nrt": False}
    return cast(
        Function, _for_any_value(numba.njit(forceinline=True, **bare, **_OPTIONS)(function))
    )


def _for_any_value(compiled: Any) -> Any:
    """numba would compile a function anew for each constant that a kernel passes to it."""
    if typed := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, keywords: typed(
            tuple(map(numba.types.unliteral, args)), keywords
        )
    return compiled
