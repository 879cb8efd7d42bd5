"""Repeat, with tables and pictures, Liebchen and Moehring's case study of the Berlin Underground."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from itertools import groupby
from pathlib import Path

from pespbench.cli import options

_TOPICS = {
    "table5": "On cycle bases (83% and 90% are the shares of the changes' weight that are kept)",
    "table6": "On cuts and focusing",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("tables", nargs="*", metavar="TABLE", help="table1 ... table6, overview, or all (the default)")
    parser.add_argument("--quick", action="store_true", help="without the general solvers' times: a minute")
    parser.add_argument("--print-tables", action="store_true", help="print all tables; named ones always are")
    options.add_jobs(parser)
    parser.add_argument("--out", type=Path, default="pespbench-results", metavar="DIR", help="default: %(default)s")


def run(arguments: Namespace) -> int:
    from pespbench.cli.console import log, print_json, print_sheets, print_text, status
    from pespbench.studies.paper.reproducing import run_case_study
    from pespbench.support.bundled import BERLIN, caveat
    from pespbench.support.callbacks import ignore

    with status() as line:
        on_run = line.live or (ignore if arguments.quick else log)
        study = run_case_study(arguments.tables, arguments.out, arguments.quick, arguments.jobs, log, on_run)
    closing = f"The tables are in {study.page.parent}, as Markdown, LaTeX and CSV. Open this page:\n{study.page}"
    if arguments.json:
        print_json([sheet.as_dict() for sheet in study.sheets.values()])
        log(closing)
        return 0
    if arguments.print_tables or (arguments.tables and "all" not in arguments.tables):
        print_sheets(study.sheets.values())
    print_text(f"\nThe paper's findings ({caveat(BERLIN).rstrip('.')}):")
    for topic, findings in groupby(study.findings, lambda finding: _TOPICS.get(finding.table, "On planning")):
        print_text(f"\n{topic}")
        for finding in findings:
            print_text(f"  {finding.verdict:<11}{finding.claim} (stored: {finding.stored})")
    print_text('\n"Stored" is the verdict of our own full run, which comes with pespbench.')
    if arguments.quick:
        print_text("--quick does not time the general solvers, and so leaves the findings on those undecided.")
    print_text(f"\n{closing}")
    return 0
