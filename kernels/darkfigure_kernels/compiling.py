"""The decorators that compile kernels, and where their machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Codes = NDArray[np.uint8]
_CONFIG: Any = numba.config  # its entries are made at run time
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _cache_folder() -> Path | None:
    """A writable folder named after all the kernels' source: Numba alone misses edits to a callee's file."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = hashlib.sha256(source + str(_CONFIG.BOUNDSCHECK).encode()).hexdigest()[:16]
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    roots = [Path(home, "darkfigure"), Path(tempfile.gettempdir(), f"darkfigure-{user}")]
    if os.environ.get("NUMBA_CACHE_DIR"):
        roots.insert(0, Path(os.environ["NUMBA_CACHE_DIR"], "darkfigure"))
    for root in roots:
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.stat().st_uid != user:  # cached code is executed, so it must be the user's own
                continue
            (root / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None


_CACHE = _cache_folder()
CACHE_ROOT = _CACHE.parent if _CACHE else None
# Lets sums use vector lanes. Unlike fastmath=True it keeps NaN checks.
_REORDER = {"reassoc", "contract", "nsz"}


def _once_a_type(dispatcher: Any) -> Any:
    """Numba would compile a callee afresh for each constant that it is given."""
    usual = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: usual(tuple(map(numba.types.unliteral, arguments)), named)
    return dispatcher


def _compiler(*, entry: bool, **options: Any) -> Callable[[_Function], _Function]:
    def compile_lazily(function: _Function) -> _Function:
        usual = _CONFIG.CACHE_DIR
        _CONFIG.CACHE_DIR = str(_CACHE or usual)
        try:
            cache = entry and _CACHE is not None
            jit = cast(Any, numba.njit)(
                nogil=True,
                error_model="numpy",
                cache=cache,
                no_cpython_wrapper=not entry,
                no_cfunc_wrapper=True,
                **options,
            )
            return cast(_Function, jit(function) if entry else _once_a_type(jit(function)))
        finally:
            _CONFIG.CACHE_DIR = usual

    return compile_lazily


# Called from Python. Each releases the GIL, so that the engine's threads run chunks of regions side by side.
kernel = _compiler(entry=True, fastmath=False)
# The rest are built without an entry from Python, which saves compiling: only kernels may call them.
# In strict arithmetic.
helper = _compiler(entry=False, fastmath=False)
# A hot loop whose sums may be reordered across vector lanes.
vector_loop = _compiler(entry=False, fastmath=_REORDER)
# Arithmetic on one lane, inlined into a hot loop.
lane = _compiler(entry=False, fastmath={"contract"}, forceinline=True)


# Machine instructions written out. The decorated function's arguments are their types, after Numba's typing context.
instructions: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


@instructions
def widest_lanes(typing_context: Any) -> Any:
    """Let the calling function fill 512-bit registers, which LLVM otherwise avoids on Intel's processors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite's own add() knows no values
        return context.get_dummy_value()

    return numba.void(), generate
