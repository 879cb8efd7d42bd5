"""Check a timetable against an instance, and compute its objective."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from pespbench.cli import options

_SHOWN = 20


def add_arguments(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    parser.add_argument(
        "timetable", metavar="TIMETABLE", help="a file with `event; time` or `activity; duration` on each line"
    )


def run(arguments: Namespace) -> int:
    from pespbench import check, focus, load, read_timetable
    from pespbench.cli.console import print_json, print_text
    from pespbench.report.sheet import number

    whole = load(arguments.instance, arguments.period)
    instance = focus(whole, relax=arguments.relax, percent=arguments.focus)
    found = check(instance, read_timetable(arguments.timetable, whole))
    if arguments.json:
        print_json(asdict(found))
    else:
        print_text(f"{'feasible' if found.feasible else 'NOT feasible'}, objective {number(found.objective)}")
        for broken in found.violations[:_SHOWN]:
            print_text(f"activity {broken.activity} takes {broken.tension}, outside [{broken.lower}, {broken.upper}]")
        if len(found.violations) > _SHOWN:
            print_text(f"and {len(found.violations) - _SHOWN} more; --json lists all")
    return 0 if found.feasible else 1
