"""Reproduce the tables of Liebchen and Moehring's case study of the Berlin Underground."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from pespbench.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("tables", nargs="*", metavar="TABLE", help="table1 ... table6, overview, or all (the default)")
    parser.add_argument("--quick", action="store_true", help="fewer and shorter solves: about two minutes")
    options.add_jobs(parser)
    parser.add_argument("--out", type=Path, default="pespbench-results", metavar="DIR", help="default: %(default)s")


def run(arguments: Namespace) -> int:
    from pespbench import reproduce
    from pespbench.cli.console import log, print_json, print_sheets

    sheets = reproduce(arguments.tables, arguments.out, quick=arguments.quick, jobs=arguments.jobs, progress=log)
    if arguments.json:
        print_json([sheet.as_dict() for sheet in sheets])
    else:
        print_sheets(sheets)
    log(f"wrote Markdown, LaTeX and CSV to {arguments.out / 'quick' if arguments.quick else arguments.out}")
    return 0
