"""Which inputs drive a simulator's output, and how sure that is. Start with `analyze`."""

from importlib import import_module
from typing import Any

import indices
import surrogates

# Both packages load a name on first use. Where they share one, that of indices takes more kinds of argument.
_HOMES = dict.fromkeys(surrogates.__all__, "surrogates") | dict.fromkeys(indices.__all__, "indices")
_HOMES["run_study"] = "sobolith.study.campaign"
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("sobolith")
    if name not in _HOMES:
        raise AttributeError(f"module 'sobolith' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
