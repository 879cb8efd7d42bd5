"""Clocks for the benchmarks."""

import json
import os
import subprocess
import sys
import time


def timed(function, *arguments, **options):
    started = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - started, value


def command(*words, code=None):
    """The JSON of a command, in a process of its own. `code` is a folder with another version of the package."""
    line = [sys.executable, "-P", "-m", "pespbench", *map(str, words), "--json"]
    done = subprocess.run(line, capture_output=True, env=os.environ | ({"PYTHONPATH": code} if code else {}))
    assert done.returncode in (0, 1), done.stderr
    return json.loads(done.stdout)
