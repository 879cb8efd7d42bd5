"""Is a method better than the baseline? Run both in pairs on a suite, and give a verdict."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from pespbench.cli import options
from pespbench.solving.options import FILES, OPTIONS


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "The options of solve hold for all methods. The same command resumes."
    methods = "a basis such as swap:moves=500, or options such as cuts=flip or 'mst-span max_cuts=50'"
    parser.add_argument("methods", nargs="+", metavar="METHOD", help=methods)
    add_design(parser, "quick", "default: the default basis, or that of --basis")
    options.add_shard(parser)


def add_design(parser: ArgumentParser, suite: str, baseline: str) -> None:
    """The flags that `tune` has too."""
    parser.add_argument("--baseline", metavar="METHOD", help=baseline)
    leads = "the one that gives the verdict; see `pespbench list` (default: time, where runs end by themselves)"
    parser.add_argument("--measure", metavar="NAME", help=leads)
    suites = f"see `pespbench list`; or your own instances (default: {suite})"
    parser.add_argument("--suite", nargs="+", default=[suite], metavar="NAME|GLOB", help=suites)
    seeds = "runs on each instance, or chosen seeds as 3,4 or 3..5 (default: the suite's)"
    parser.add_argument("--seeds", type=options.seeds, metavar="N", help=seeds)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a folder in pespbench-results")
    options.add_runner(parser)
    shared = [name for name in OPTIONS if name not in (*FILES, "seed", "shuffle")]
    options.add_options(parser, shared, time_limit="Seconds; by default the suite's", threads="Cores; by default 1")
    options.add_plugin(parser)


def run(arguments: Namespace) -> int:
    from pespbench.cli import head_start

    head_start.for_the_runner(arguments)
    return _compare(arguments)


def _compare(arguments: Namespace) -> int:
    from pespbench import compare
    from pespbench.cli.console import log, print_json, print_sheets, print_text
    from pespbench.report.comparison.tables import verdicts_sheet

    options.load_plugins(arguments)
    passed = ("baseline", "measure", "seeds", "jobs", "out", "data", "dask", "retry_failed", "shard")
    chosen = {name: getattr(arguments, name) for name in passed} | options.chosen(arguments)
    suite = arguments.suite if len(arguments.suite) > 1 else arguments.suite[0]
    found = compare(arguments.methods, suite=suite, progress=log, **chosen)
    if arguments.json:
        print_json(found.as_dict())
    elif not arguments.shard or (found.methods and not found.is_partial):
        print_sheets([verdicts_sheet(found)])
        print_text(str(found))
    return 0
