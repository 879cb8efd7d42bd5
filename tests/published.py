"""Every figure and rule of a plan, recomputed from the network's CSV files and the published clock times alone."""

import csv
import itertools
from collections import defaultdict


def table(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines())) if path.exists() else []


class Published:
    def __init__(self, network, clock_times):
        self.period = int({row["key"]: row["value"] for row in table(network / "network.csv")}["period_s"])
        self.changes, self.termini, self.tracks = (
            table(network / f"{n}.csv") for n in ("changes", "termini", "headways")
        )
        self.heaviest = sorted(self.changes, key=lambda change: -float(change["weight"]))
        self.stops, self.trains = defaultdict(list), defaultdict(lambda: defaultdict(list))
        for row in table(network / "stops.csv"):
            self.stops[row["line"], row["direction"]].append(row)
        for row in table(clock_times):
            self.trains[row["line"], row["direction"]][row["train"]].append(row)

    def times(self, line, direction, station, event):
        calls = itertools.chain(*self.trains[line, direction].values())
        return [int(call[f"{event}_s"]) for call in calls if call["station"] == station and call[f"{event}_s"]]

    def waits(self, change, buffer=0):
        """For each feeder train, the wait for the first connection."""
        arrivals = self.times(change["from_line"], change["from_direction"], change["station"], "arrival")
        departures = self.times(change["to_line"], change["to_direction"], change["station"], "departure")
        least = int(change["min_change_s"]) + buffer
        return [min((leaves - arrives - least) % self.period for leaves in departures) for arrives in arrivals]

    def mean_wait_percent(self, wait_of, top=None):
        changes = self.heaviest[:top]
        return (
            100
            * sum(float(c["weight"]) * wait_of(c) for c in changes)
            / sum(float(c["weight"]) for c in changes)
            / self.period
        )

    def circulation(self, turn_buffer):
        """Trains per line, extra dwell and turning slack. Asserts running times and dwell limits on the way."""
        busy, extra_dwell, slack = defaultdict(int), 0, 0
        for (line, direction), trains in self.trains.items():
            stops = self.stops[line, direction]
            turn = next(
                (
                    t
                    for t in self.termini
                    if (t["line"], t["station"]) == (line, stops[-1]["station"]) and t["min_turn_s"]
                ),
                None,
            )
            onward = self.times(
                line, turn["departing_direction"] if turn else direction, stops[-1]["station"], "departure"
            )
            for calls in trains.values():
                for before, call, stop in zip(calls, calls[1:], stops[1:], strict=False):
                    arrives = int(call["arrival_s"])
                    assert (arrives - int(before["departure_s"]) - int(stop["run_s"])) % self.period == 0
                    turns = turn and not call["departure_s"]
                    least = int(turn["min_turn_s"]) + turn_buffer(line) if turns else int(stop.get("min_dwell_s") or 0)
                    extra = min(
                        (int(leaves) - arrives - least) % self.period
                        for leaves in ([call["departure_s"]] if call["departure_s"] else onward)
                    )
                    busy[line] += int(stop["run_s"]) + least + extra
                    if turns:
                        slack += extra + turn_buffer(line)
                    else:
                        assert extra <= int(stop["max_extra_dwell_s"])
                        extra_dwell += extra
        return {line: seconds / self.period for line, seconds in busy.items()}, extra_dwell, slack

    def least_headway(self, here, there):
        """The least distance between two trains on a section, at either end; negative if one overtakes."""
        runs = [
            (int(call["departure_s"]), (int(after["arrival_s"]) - int(call["departure_s"])) % self.period)
            for trains in self.trains.values()
            for calls in trains.values()
            for call, after in itertools.pairwise(calls)
            if (call["station"], after["station"]) == (here, there)
        ]
        return min((b[0] - a[0]) % self.period + min(0, b[1] - a[1]) for a, b in itertools.permutations(runs, 2))
