"""Compile kernels with numba, and cache them where they cannot go stale."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from .files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: full fastmath would let NaNs slip through comparisons.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}


@cache
def _source_digest(folder: Path) -> str:
    """numba watches only a kernel's own file, but kernels inline code from their neighbors."""
    here = Path(__file__)
    digest = hashlib.sha256(numba.__version__.encode())
    for source in [here, here.with_name("lanes.py"), *sorted(folder.glob("*kernels.py"))]:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its file's name must end in "kernels.py"."""
    digest = _source_digest(Path(function.__code__.co_filename).parent)
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(cache_folder() / "kernels" / digest)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # numba found no folder that it can write
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_folder


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing."""
    compiler = numba.njit(
        forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS
    )
    return cast(Function, compiler(function))
