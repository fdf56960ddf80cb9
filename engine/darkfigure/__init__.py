"""Estimate how many infections an epidemic really had. The names in `__all__` are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import InputError

if TYPE_CHECKING:
    from .outputs.result import Result, load
    from .run import estimate
    from .sweeps.sweep import sweep

__all__ = ["InputError", "Result", "__version__", "estimate", "load", "sweep"]

# Imported on first use, so that the command line can answer --help, and size thread pools, before Polars loads.
_HOMES = {"estimate": ".run", "sweep": ".sweeps.sweep", "load": ".outputs.result", "Result": ".outputs.result"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'darkfigure' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
