"""Find a timetable and a lower bound."""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pespbench.cli import options
from pespbench.solving.options import OPTIONS

if TYPE_CHECKING:
    from pespbench.core.instance import Instance, Timetable
    from pespbench.solving.strategies.strategy import Strategy

CRASHED = 3  # This is the exit status after a crash of the solver.


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "With no method flags, search and proof share all cores for at most 60 s. --basis, --cuts or --recipe "
        "make a recipe: exactly that MIP and nothing more. Ctrl-C stops early and keeps the best timetable."
    )
    options.add_instance(parser)
    parser.add_argument(
        "--out", type=Path, metavar="TIMETABLE", help="write the best timetable here; NAME.sol is a PESPlib solution"
    )
    parser.add_argument("--start", type=Path, metavar="TIMETABLE", help="start from this timetable")
    options.add_options(parser, [name for name in OPTIONS if name not in ("relax", "focus")])
    options.add_plugin(parser)


def run(arguments: Namespace) -> int:
    from pespbench.cli import head_start

    started = time.monotonic()
    head_start.for_a_solve(arguments.solver)
    return _solve(arguments, started)


def _read(arguments: Namespace, strategy: Strategy) -> tuple[Instance, Timetable | None]:
    """The instance and the start. Whatever would fail after the solve is refused now."""
    from pespbench import load, read_timetable
    from pespbench.cli.console import log_caveat
    from pespbench.core.plain_graph import require_timetabling
    from pespbench.formats.timetable import require_replaceable
    from pespbench.solving.process.solver_checks import require_solvers

    instance = load(arguments.instance, arguments.period)
    require_timetabling(instance)
    start = read_timetable(arguments.start, instance) if arguments.start else None
    if arguments.out:
        require_replaceable(arguments.out, instance)
    require_solvers([(instance, strategy)])
    log_caveat(arguments.instance)
    return instance, start


def _solve(arguments: Namespace, started: float) -> int:
    from pespbench import InputError, write_timetable
    from pespbench.cli.console import log, print_json, print_text, status
    from pespbench.solving.process.preloading import solving_once, warming_up
    from pespbench.solving.solve import solve_by
    from pespbench.solving.strategies.resolving import resolve
    from pespbench.solving.strategies.strategy import DEFAULT_TIME_LIMIT, Goal

    options.load_plugins(arguments)
    strategy = resolve(**options.chosen(arguments))
    with status() as line, solving_once():
        with warming_up(strategy, line.show_progress) as has_compiled:
            instance, start = _read(arguments, strategy)
        if strategy.time_limit is None and strategy.seconds_allowed == DEFAULT_TIME_LIMIT:
            log(f"solving for at most {DEFAULT_TIME_LIMIT:g} s; set another limit with --time-limit")
        allowed = strategy.seconds_allowed  # Reading and starting up count too, but cannot take more than half.
        left = max(allowed - (0 if has_compiled.result() else time.monotonic() - started), allowed / 2, 1e-3)
        result = solve_by(replace(strategy, time_limit=left), instance, start, line.show_progress)
    if result.ending == "time-limit" and left < allowed:
        phases = {"start-up": allowed - left, **result.phase_seconds}
        result = replace(result, seconds=result.seconds + allowed - left, phase_seconds=phases)
    result = replace(
        result, options={name: value for name, value in strategy.given().items() if name in result.options}
    )
    errors = list(result.unwritten)
    written = []
    if arguments.out and result.timetable is not None:  # It goes before the printing, whose reader may have gone.
        try:
            write_timetable(arguments.out, result.timetable, instance)
            written.append(arguments.out)
        except InputError as error:
            errors.append(str(error))
    certificate = strategy.path("certificate", instance.name)
    is_proven = result.lower_bound is not None or result.status == "infeasible"
    if certificate and is_proven and not any(error.startswith(f"{certificate}:") for error in errors):
        written.append(certificate)
    for path in written:
        log(f"wrote {path}")
    if arguments.json:
        print_json(result.as_dict())
    else:
        print_text(result.summary())
    if errors:
        raise InputError("; ".join(errors))
    if result.ending == "crashed":
        kept = "the best timetable so far is kept" if result.timetable is not None else "it had no timetable yet"
        log(f"error: the solver crashed ({result.message}); {kept}")
        return CRASHED
    wanted_none = strategy.goal is Goal.BOUND or strategy.goal.is_early_stop
    got_there = result.status == "unknown" and result.ending in ("finished", "time-limit", "interrupted")
    return 0 if result.timetable is not None or (wanted_none and got_there) else 1
