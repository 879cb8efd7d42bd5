"""Starting the supervisors of a command's runs first, so that they import while the command imports and reads."""

from __future__ import annotations

from argparse import Namespace

from pespbench.solving.general_solvers import sandbox_kind
from pespbench.support.isolation.sandbox import start_ahead
from pespbench.support.machine import usable_cores

_PRELOAD = "pespbench.solving.process.preloading"  # To import the name from there would take the time that this saves.
_MOST = 4  # It is not yet known whether any run is left to do.


def for_a_solve(solver: str | None) -> None:
    start_ahead(_PRELOAD, sandbox_kind((solver or "").partition(":")[0]), 1)


def for_the_runner(arguments: Namespace) -> None:
    if not arguments.dask:
        start_ahead(_PRELOAD, sandbox_kind(None), min(arguments.jobs or usable_cores(), _MOST))
