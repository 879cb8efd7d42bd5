"""How kernels are compiled and spread over cores, and the small helpers that they share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from pespbench.instance import Array
from pespbench.machine import usable_cores

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install folder nor the user's cache folder is writable
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile on first use, cache on disk, and run without the interpreter lock."""
    return _compile(function)


def vector_kernel(function: F) -> F:
    """A kernel whose float arithmetic may be reordered for SIMD. It must never meet an infinity or a NaN."""
    return _compile(function, fastmath=True)


def inlined(function: F) -> F:
    """A helper of kernels that is too small to be worth a call."""
    return cast(F, numba.njit(inline="always")(function))


class _CompileNotice(event.Listener):
    def __init__(self, report: Callable[..., None]) -> None:
        self._report = report

    def on_start(self, happening: Any) -> None:
        self._note(happening, True)

    def on_end(self, happening: Any) -> None:
        self._note(happening, False)

    def _note(self, happening: Any, begins: bool) -> None:
        if happening.data["dispatcher"].py_func.__module__.startswith("pespbench."):
            self._report(compiling=begins)


def noting_compilation(report: Callable[..., None]) -> AbstractContextManager[Any]:
    """Call `report(compiling=True)` when one of our kernels has to be compiled, and again with False after it."""
    return event.install_listener("numba:compile", _CompileNotice(report))


def in_parallel(function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """Map a kernel over `items` on all usable cores, in order."""
    items = list(items)
    if min(len(items), usable_cores()) <= 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(usable_cores()) as pool:
        return list(pool.map(function, items))


@inlined
def heap_push(keys: Array, items: Array, size: int, key: float, item: int) -> int:
    """Add to a binary min-heap held in two arrays, and return its new size."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        keys[at], items[at] = keys[(at - 1) >> 1], items[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at], items[at] = key, item
    return size + 1


@inlined
def heap_pop(keys: Array, items: Array, size: int) -> int:
    """Remove entry 0, the least, and return the heap's new size."""
    size -= 1
    key, item = keys[size], items[size]
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += (child + 1 < size) & (keys[child + 1] < keys[child])
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
    keys[at], items[at] = key, item
    return size


@inlined
def wrap(value: int, period: int) -> int:
    """`value % period` for a value at most one period outside, without a division."""
    value += period & (value >> 63)
    return value - period if value >= period else value


def random_state(rng: np.random.Generator) -> Array:
    """What `draw` and `uniform` need, which cost a kernel far less than a `Generator` does."""
    return rng.integers(0, 2**64, 1, np.uint64)


@inlined
def draw(state: Array, below: int) -> np.int64:
    """A random whole number from 0 up to `below`, by a linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(((state[0] >> np.uint64(32)) * np.uint64(below)) >> np.uint64(32))


@inlined
def uniform(state: Array) -> float:
    return float(draw(state, 2**30) + 0.5) / 2**30
