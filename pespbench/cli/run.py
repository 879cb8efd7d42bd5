"""Run an experiment file, or resume it."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from pespbench.cli import options

if TYPE_CHECKING:
    from pespbench.bench.experiment import Experiment
    from pespbench.bench.storage.store import Store


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("experiment", type=Path, metavar="EXPERIMENT.toml")
    options.add_runner(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: pespbench-results/EXPERIMENT")
    parser.add_argument("--dry-run", action="store_true", help="list the runs and the worst-case time")
    seeds = "instead of the file's: so many from 0, or chosen ones as 3,4 or 3..5"
    parser.add_argument("--seeds", type=options.seeds, metavar="N", help=seeds)
    options.add_shard(parser)
    options.add_plugin(parser)


def run(arguments: Namespace) -> int:
    from pespbench.cli import head_start

    if not arguments.dry_run:
        head_start.for_the_runner(arguments)
    return _run(arguments)


def _run(arguments: Namespace) -> int:
    from pespbench.bench.experiment import read_experiment
    from pespbench.bench.paired_design import chosen_seeds
    from pespbench.bench.running.runner import execute
    from pespbench.bench.running.shards import shard_of
    from pespbench.bench.storage.rows import COLUMNS
    from pespbench.bench.storage.store import Store
    from pespbench.cli.console import log, print_json, print_text

    options.load_plugins(arguments)
    with redirect_stdout(sys.stderr):
        seeds = None if arguments.seeds is None else chosen_seeds(arguments.seeds)
        experiment = read_experiment(arguments.experiment, arguments.data, seeds)
    store = Store(arguments.out or Path("pespbench-results", experiment.name), arguments.data)
    if arguments.dry_run:
        experiment = store.adopting(experiment)
        return _dry_run(shard_of(experiment, arguments.shard) if arguments.shard else experiment, store, arguments)
    rows = execute(experiment, store, arguments.jobs, arguments.dask, arguments.retry_failed, log, arguments.shard).rows
    endings = Counter(row["ending"] for row in rows)
    if arguments.json:
        results = [{column: row[column] for column in COLUMNS} for row in rows]
        print_json({"runs": len(rows), "endings": endings, "out": str(store.folder), "results": results})
    else:
        print_text(f"{len(rows)} runs: {', '.join(f'{count} {ending}' for ending, count in endings.items())}")
        print_text(f"wrote {store.table}; for tables and plots: pespbench report {store.folder}")
    return 0


def _dry_run(experiment: Experiment, store: Store, arguments: Namespace) -> int:
    from pespbench.bench.running.pending import pending_runs
    from pespbench.bench.running.runner import jobs_for, worst_case_seconds
    from pespbench.cli.console import duration, print_json, print_text
    from pespbench.solving.process.solver_checks import require_solvers

    jobs = jobs_for(experiment, arguments.jobs)
    pending = pending_runs(experiment, store, arguments.retry_failed).runs
    done = {run.key for run in experiment.runs} - {run.key for run in pending}
    if not arguments.dask:
        require_solvers((run.instance, run.strategy) for run in pending)
    seconds = worst_case_seconds(pending, jobs)
    if arguments.json:
        runs = [{"instance": r.instance.name, **r.strategy.as_dict(), "stored": r.key in done} for r in experiment.runs]
        print_json({"runs": runs, "pending": len(pending), "jobs": jobs, "worst_case_seconds": seconds})
        return 0
    for listed in experiment.runs:
        print_text(listed.describe() + (" (stored)" if listed.key in done else ""))
    print_text(f"{len(experiment.runs)} runs, {len(pending)} to do: at worst {duration(seconds)} with {jobs} at once")
    return 0
