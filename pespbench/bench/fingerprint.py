"""A hash of what a plug-in does, so that editing one function reruns only the runs that use it."""

from __future__ import annotations

import hashlib
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def fingerprint(function: Callable[..., Any]) -> str:
    """Covers the code, its defaults, and the user's own functions, classes and constants that it names."""
    home = (getattr(function, "__module__", None) or "").partition(".")[0]
    return hashlib.sha256("\n".join(_Walk(home).parts(function, ())).encode()).hexdigest()[:16]


def _names(code: types.CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, types.CodeType) for name in _names(constant)]
    return [*code.co_names, *inner]


class _Walk:
    def __init__(self, home: str) -> None:
        self._home = home
        self._seen: dict[int, Any] = {}

    def _is_own(self, module_name: str) -> bool:
        package = module_name.partition(".")[0]
        if package in (self._home, "__main__") or module_name not in sys.modules:
            return True
        path = getattr(sys.modules[module_name], "__file__", None)
        return package != "pespbench" and bool(path) and not str(path).startswith(_LIBRARIES)

    def parts(self, value: Any, names: tuple[str, ...]) -> Iterator[str]:
        """`names` are the attributes that the code in question uses."""
        if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
            yield repr(value)
        elif isinstance(value, np.ndarray):
            yield hashlib.sha256(value.tobytes()).hexdigest()
        elif isinstance(value, set | frozenset):
            yield from sorted("".join(self.parts(item, names)) for item in value)
        elif isinstance(value, tuple) or id(value) not in self._seen:
            self._seen[id(value)] = value
            for child in self._children(value, names):
                yield from self.parts(child, tuple(_names(value.__code__)) if hasattr(value, "__globals__") else names)

    def _children(self, value: Any, names: tuple[str, ...]) -> list[Any]:
        if isinstance(value, list | tuple):
            return [len(value), *value]
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_names, value.co_consts]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, types.ModuleType):
            used = [vars(value)[name] for name in names if name in vars(value)] if self._is_own(value.__name__) else []
            return [value.__name__, *used]
        if isinstance(value, types.FunctionType | type) and not self._is_own(value.__module__ or ""):
            return [value.__qualname__]
        if isinstance(value, types.FunctionType):
            used = [value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, *used, *cells]
        if isinstance(value, type):
            return [item for name, item in vars(value).items() if callable(item) or not name.startswith("_")]
        if hasattr(value, "__wrapped__"):  # cached or compiled
            return [value.__wrapped__]
        if self._is_own(type(value).__module__):
            return [type(value), getattr(value, "__dict__", None)]
        return [type(value).__qualname__, getattr(value, "__name__", None)]
