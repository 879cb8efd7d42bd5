"""The command line. A command's module has `add_arguments` and `run`, and imports the library inside `run` only."""

from __future__ import annotations

import argparse
import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from pespbench.cli import (
    bases,
    check,
    compare,
    convert,
    info,
    listing,
    merge,
    options,
    plan,
    report,
    reproduce,
    rerun,
    run,
    solve,
    tune,
    verify,
)
from pespbench.cli.notes import taking_notes
from pespbench.support.errors import InputError
from pespbench.support.version import __version__

_LONGEST_ERROR = 2000  # An error that quotes absurd input is cut down to so many characters.
_OBJECTS_PER_COLLECTION = 100_000
_COMMANDS = {
    "list": listing,
    "info": info,
    "bases": bases,
    "solve": solve,
    "check": check,
    "compare": compare,
    "tune": tune,
    "reproduce": reproduce,
    "run": run,
    "report": report,
    "merge": merge,
    "verify": verify,
    "rerun": rerun,
    "plan": plan,
    "convert": convert,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, where argparse would print all flags first."""
        self.exit(2, f"error: {_one_line(message)}; see `{self.prog} --help`\n")


def _one_line(error: object) -> str:
    text = " ".join(str(error).split("\n"))
    return text if len(text) <= _LONGEST_ERROR else f"{text[: _LONGEST_ERROR // 2]} ... {text[-_LONGEST_ERROR // 4 :]}"


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pespbench",
        description="Cycle bases, cuts, searches and experiments for periodic timetabling (PESP).",
        epilog="Exit status: 0 done, 1 no feasible timetable, 2 bad input or usage, 3 the solver crashed.",
    )
    parser.add_argument("--version", action="version", version=f"pespbench {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        # An abbreviation that works today could clash with a later flag.
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON value and nothing else")
    return parser


def _seldom_collect_garbage() -> None:
    """Imports make many objects and no garbage. To search them again and again, and at the exit, slows each command."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    _seldom_collect_garbage()
    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with taking_notes():
            options.check(arguments)
            status: int = _COMMANDS[arguments.command].run(arguments)
            sys.stdout.flush()
            return status
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        print(f"error: {_one_line(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, on_terminate)
