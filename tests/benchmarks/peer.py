"""One version of the package in a process that stays, so that two versions can take turns solve by solve.

The machine's speed drifts by a tenth within a minute, which coarser turns would read as a difference.
"""

import json
import os
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

COLUMNS = ("tail", "head", "lower", "upper", "weight")


class Peer:
    def __init__(self, code=None):
        """`code` is a folder with another version."""
        environment = os.environ | ({"PYTHONPATH": code} if code else {})
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = subprocess.Popen([sys.executable, "-P", __file__], env=environment, **pipes)

    def solve(self, instance, **options):
        rows = list(zip(*(getattr(instance, name).tolist() for name in COLUMNS), strict=True))
        print(
            json.dumps([rows, instance.period, instance.event_periods, options]), file=self._process.stdin, flush=True
        )
        return json.loads(self._process.stdout.readline()) | {"instance": instance.name}

    def close(self):
        self._process.communicate()


def solved_in_turns(code, solves):
    """Solve each `(instance, options)` by today's code and by the other. Returns a frame of results for each."""
    import pandas as pd

    results = [[], []]
    with closing(Peer()) as today, closing(Peer(code)) as other:
        for number, (instance, options) in enumerate(solves):
            for side in (0, 1) if number % 2 else (1, 0):
                results[side].append((today, other)[side].solve(instance, **options))
    return [pd.DataFrame(own) for own in results]


if __name__ == "__main__":
    import pespbench as pb

    for line in sys.stdin:
        rows, period, periods, options = json.loads(line)
        instance = pb.Instance.from_activities(rows, period)
        if periods:
            instance = replace(instance, event_periods=tuple(periods[event] for event in instance.event_ids))
        print(json.dumps(pb.solve(instance, **options).as_dict()), flush=True)
