"""Keeps each timetable that meets or beats the best known one of PESPlib or TimPassLib, with the command that found it.

breeding.py, hopping.py and regions.py search for such timetables.
"""

from pathlib import Path

import pandas as pd
from oracles import PESPLIB, ROOT, SHARED, outside
from timing import command

from pespbench import check, load, load_results, read_timetable, write_timetable
from pespbench.core.instance import timetable_of
from pespbench.support.bundled import DATA

FOLDER = ROOT / "results" / "records"
TIMPASSLIB = ["toy_2", "grid", "regional", "Erding", "Hamburg", "Schweiz_Fernverkehr"]


def source_of(name):
    return outside("pesplib", f"{name}.txt") if name in PESPLIB else outside("timpasslib", name)


def listed(name):
    """The library's record: an objective for PESPlib, and a travel time for TimPassLib."""
    if name in PESPLIB:
        return pd.read_csv(DATA / "pesplib_records.csv", index_col=0).loc[name, "best_objective"]
    return pd.read_csv(SHARED / "timpasslib" / "records.csv", index_col=0).loc[name, "best_travel_time"]


def keep_if_best(name, timetable, found_by, folder=FOLDER):
    """Store a timetable of a whole instance if it meets the listed record and beats ours. Returns whether it does."""
    instance = load(source_of(name))
    checked = check(instance, timetable)
    value = checked.objective if name in PESPLIB else checked.travel_time
    table = pd.read_csv(folder / "found.csv", index_col="instance")
    if not checked.feasible or value > listed(name) or value >= table["ours"].get(name, value + 1):
        return False
    for suffix in (".txt", ".sol") if name in PESPLIB else (".txt",):
        write_timetable(folder / f"{name}{suffix}", timetable, instance)
    table.loc[name] = [int(value), listed(name), "beaten" if value < listed(name) else "met", found_by]
    table.sort_index().to_csv(folder / "found.csv")
    return True


def solve_and_keep(name, *flags):
    """The JSON of `pespbench solve`, whose timetable goes to `times.txt`."""
    Path("times.txt").unlink(missing_ok=True)
    result = command("solve", source_of(name), *flags, "--out", "times.txt")
    timetable = read_timetable("times.txt", load(source_of(name)))
    keep_if_best(name, timetable, " ".join(map(str, ["solve", *flags])))
    return result


def keep_best_of_runs(folder):
    """Look through the experiments below a folder."""
    for experiment in Path(folder).rglob("experiment.json"):
        for run in load_results(experiment.parent).itertuples():
            if run.instance in PESPLIB + TIMPASSLIB and isinstance(run.timetable, dict):
                keep_if_best(run.instance, run.timetable, f"run {experiment.parent.name}")


def keep_and_tell(name, instance, times, found_by):
    """The end of a search from the command line."""
    keep_if_best(name, timetable_of(instance, times), found_by)
    print(f"{found_by}: ends at {instance.objective(times) / listed(name):.6f} times the listed record")
