"""How this project compiles with numba, and where the machine code is cached.

numba's own cache misses an edit to a callee or a constant in another file. So each kernel's cache folder is named
after the contents of its module and of every project module that it imports, directly or not.
"""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Bytes: TypeAlias = NDArray[np.uint8]
# One element of a structured array. Its fields come from the dtype, which a type checker cannot see.
Record: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).resolve().parent.parent
_PROJECT_IMPORT = re.compile(rb"^from ((?:edge|firmware_bridge)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_folder() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "rehab-cart")


@cache
def _source_and_imports(path: Path) -> tuple[bytes, frozenset[Path]]:
    source = path.read_bytes()
    candidates = set()
    for module, names in _PROJECT_IMPORT.findall(source):
        base = _ROOT.joinpath(*module.decode().split("."))
        if base.is_dir():
            candidates |= {base / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names.decode())]}
        else:
            candidates.add(base.with_suffix(".py"))
    return source, frozenset(candidate for candidate in candidates if candidate.is_file())


@cache
def _sources_key(path: Path) -> str:
    seen, waiting = {path}, [path]
    while waiting:
        new = _source_and_imports(waiting.pop())[1] - seen
        seen |= new
        waiting += new
    digest = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    for source in sorted(_source_and_imports(file)[0] for file in seen):
        digest.update(source)
    return digest.hexdigest()[:16]


class _KernelCache(FunctionCache):
    """Before it loads anything, numba imports its whole compiler and scipy.linalg: a third of the edge's start, and
    60 MB. A kernel's machine code needs none of that.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, OSError):
            return super().load_overload(sig, target_context)


def _compile(function: Function, **options: Any) -> Function:
    # Division follows IEEE rules, as in numpy, so that no kernel can raise in the middle of a sample.
    options["error_model"] = "numpy"
    config: Any = numba.config
    users_choice = config.CACHE_DIR
    try:
        folder = cache_folder() / _sources_key(Path(function.__code__.co_filename).resolve())
        folder.mkdir(parents=True, exist_ok=True)
        config.CACHE_DIR = str(folder)
        # Given an unwritable folder numba would fall back to one that is not keyed on the sources.
        dispatcher: Any = numba.njit(**options)(function)
        if os.access(folder, os.W_OK) and not config.DISABLE_JIT:
            dispatcher._cache = (FunctionCache if options.get("_nrt", True) else _KernelCache)(function)
        return cast(Function, dispatcher)
    except (OSError, RuntimeError):
        return cast(Function, numba.njit(**options)(function))
    finally:
        config.CACHE_DIR = users_choice


def kernel(function: Function) -> Function:
    """Compile for the per-sample path. numba's allocator is left out, so code that allocates does not compile."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A `kernel` that LLVM merges into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def compiled(function: Function) -> Function:
    """Compile work on whole windows, which may allocate."""
    return _compile(function)
