"""Clocks for the benchmarks."""

import json
import subprocess
import sys
import time


def timed(function, *arguments, **options):
    started = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - started, value


def command(*words):
    """The JSON of a command, in a process of its own."""
    done = subprocess.run([sys.executable, "-m", "pespbench", *map(str, words), "--json"], capture_output=True)
    assert done.returncode in (0, 1), done.stderr
    return json.loads(done.stdout)
