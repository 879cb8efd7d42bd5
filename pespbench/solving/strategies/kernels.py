"""Loaders: runs on tiny instances that load or compile kernels, so that this is over before a run's clock starts."""

from __future__ import annotations

import importlib
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from pespbench.bases.basis import cycle_basis
from pespbench.core.instance import Instance
from pespbench.core.registry import Method, Registry
from pespbench.cuts.candidates import tree_candidates
from pespbench.cuts.cut import Cuts
from pespbench.formats.generators import grid, lines
from pespbench.presolve.exact import reduce
from pespbench.solvers.native.root import bound_at_root
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.fixed_offsets import optimal_for_neighbours
from pespbench.solvers.state.tracker import Tracker
from pespbench.solving.guides import good_times, root_lp
from pespbench.support.jit.compilation import Compiling, load_side_by_side, noting_compilation
from pespbench.support.machine import THREADS_VARIABLE, usable_cores

Loader = Callable[[], object]


@dataclass(frozen=True)
class WarmUp:
    """Loaders to run in order. The `heavy` ones share no kernel, and compile side by side before the others."""

    loaders: tuple[Loader, ...] = ()
    heavy: tuple[Loader, ...] = ()

    def __add__(self, other: WarmUp) -> WarmUp:
        return WarmUp(
            tuple(dict.fromkeys(self.loaders + other.loaders)), tuple(dict.fromkeys(self.heavy + other.heavy))
        )

    def __call__(self, report: Callable[[Compiling], None]) -> None:
        os.environ.pop(THREADS_VARIABLE, None)  # An earlier rehearsal has set it.
        load_side_by_side(self.heavy, usable_cores(), report)
        # HiGHS keeps a pool of threads for each thread that has called it, and a fork must not inherit one.
        with noting_compilation(report), ThreadPoolExecutor(1) as thread:
            for loader in self.loaders:
                thread.submit(loader).result()


def stand_in(method: Method, registry: Registry, built_in: str) -> Method:
    """What a rehearsal runs for a method: itself without parameters if it is ours, and else the `built_in` one."""
    is_ours = method.built_in and method.name in registry.functions()
    return replace(method, parameters={}) if is_ours else registry.choose(built_in)


def sample_network() -> Instance:
    """A tiny line network, with so many changes that the default method takes no tents and no elimination."""
    return lines(lines=3, stops=5, changes=26, period=60)


def sample_tracker() -> Tracker:
    instance = grid(rows=4, columns=4, period=10)
    return Tracker(instance, instance.weight.astype(np.int64), Cuts.from_cuts())


def load_root() -> None:
    bound_at_root(sample_tracker(), np.random.default_rng(0), math.inf, quickly=True)


def load_search() -> None:
    """The annealing and some small kernels, which together take about as long to compile as `load_root`."""
    instance = sample_network()
    rng = np.random.default_rng(0)
    reduce(instance)
    good_times(instance, rng, sweeps=100)
    tree_candidates(instance, np.zeros(instance.n_activities), rng)
    cycle_basis(instance, "mst-heavy")


def load_offsets_lp() -> None:
    """What the annealing uses only on instances that are large or crowded, or have a long period."""
    ring = Instance.from_activities([(0, 1, 3, 5, 2), (1, 0, 4, 6, 1)], period=10)
    optimal_for_neighbours(ring, np.array([0, 4]), np.random.default_rng(0), Budget())


def load_paths() -> None:
    """The separation by shortest paths, which a small instance does without."""
    root_lp(sample_tracker().instance, np.random.default_rng(0))


@dataclass(frozen=True)
class Import:
    """The loader of a library that we import only where it is used."""

    module: str

    def __call__(self) -> None:
        importlib.import_module(self.module)


load_linprog = Import("scipy.optimize")
load_networkx = Import("networkx")
# A plug-in must not pay for the libraries that our own functions import when it calls them.
FOR_PLUGINS = WarmUp((load_networkx, Import("scipy.sparse")))
# These are what a search may need beyond the kernels that its rehearsal reaches.
FOR_SEARCHES = WarmUp((load_offsets_lp, load_linprog))
# A basis or a solver of the user's may ask for `root_lp` and `good_times`, which need these.
GUIDES = WarmUp((load_paths, load_offsets_lp, load_linprog), heavy=(load_root, load_search))
