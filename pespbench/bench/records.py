"""A results folder: experiment.json lists the current runs, runs/ has a record of each, results.csv sums them up."""

from __future__ import annotations

import json
import platform
import re
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pespbench._version import __version__
from pespbench.errors import InputError
from pespbench.formats.table import csv_text
from pespbench.formats.text import write_file
from pespbench.formats.toml_file import version_fault
from pespbench.machine import granted_cores, granted_memory_mb

if TYPE_CHECKING:
    import pandas as pd

    from pespbench.bench.experiment import Experiment, Run
    from pespbench.solving.result import Result

VERSION = 1
Record = dict[str, Any]
FAILURES = ("error", "crashed", "memory-limit")

SETTING_COLUMNS = (
    *("instance", "relax", "focus", "reduce", "basis", "cuts", "max_cuts", "cut_seconds", "formulation", "solver"),
    *("search", "moves", "stop_after", "only", "time_limit", "memory_limit", "threads", "seed", "shuffle", "reroute"),
)
_RESULT_COLUMNS = (
    *("status", "ending", "objective", "full_objective", "lower_bound", "gap", "lp_bound", "root_bound", "cuts_added"),
    *("cycles", "basis_weight", "basis_length", "basis_class", "log10_search_space"),
    *("basis_give", "nodes", "gap_integral", "travel_time", "travel_time_bound"),
)
# what a record of version 1 may lack
_ADDED = {"shuffle": False, "reroute": False} | dict.fromkeys(
    ("nodes", "basis_give", "travel_time", "travel_time_bound")
)
_PHASES = ("first", "reduce", "search", "basis", "model", "cuts", "bound", "branch")
COLUMNS = (*SETTING_COLUMNS, *_RESULT_COLUMNS, "seconds", *(f"{name}_seconds" for name in _PHASES), "message", "key")


@cache
def environment() -> dict[str, Any]:
    """Versions and hardware, with no host name and no path."""
    versions = {"pespbench": __version__, "python": platform.python_version()}
    for package in ("mip", "highsbox", "cbcbox", "numba", "numpy", "python-sat"):
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            versions[package] = "not installed"
    cpu_info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu_info.read_text()) if cpu_info.exists() else None
    hardware = {
        "processor": model[1] if model else platform.processor(),
        "cores": granted_cores(),
        "memory_gb": round(granted_memory_mb() / 2**10),
        "system": f"{platform.system()} {platform.machine()}",
    }
    return {"versions": versions, "hardware": hardware}


def record_of(run: Run, result: Result) -> Record:
    instance, timetable = run.instance, result.timetable
    return {
        "format": "pespbench-run",
        "version": VERSION,
        "key": run.key,
        "instance": {
            "name": instance.name,
            "sha256": instance.digest,
            "events": instance.n_events,
            "activities": instance.n_activities,
            "period": instance.period,
        },
        "settings": run.settings.as_dict(),
        "plugins": run.plugins,
        "result": result.as_dict(),
        "timetable": None if timetable is None else {"events": list(timetable), "times": list(timetable.values())},
        **environment(),
    }


def row_of(record: Record) -> dict[str, Any]:
    result = record["result"]
    values = (
        _ADDED
        | result
        | record["settings"]
        | {f"{name}_seconds": result["phase_seconds"].get(name) for name in _PHASES}
    )
    values |= {"instance": record["instance"]["name"], "cuts_added": result["cuts"], "key": record["key"]}
    values["gap_integral"] = _gap_integral(result)
    return {column: values[column] for column in COLUMNS}


def _gap_integral(result: dict[str, Any]) -> float:
    """The area under the gap over the run's seconds. Without a timetable the gap is 1."""
    area, since, gap = 0.0, 0.0, 1.0
    for now, objective, bound in [*result["history"], (result["seconds"], None, None)]:
        area, since = area + gap * (now - since), now
        gap = 1.0 if objective is None else 1 - (bound or 0) / objective if objective else 0.0
    return area


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._manifest, self.table = self.folder / "experiment.json", self.folder / "results.csv"

    def begin(self, experiment: Experiment) -> None:
        """Make this experiment's runs the current ones. Records of earlier runs stay on disk."""
        if self._manifest.exists():
            self.manifest()
        elif self.table.exists():
            raise InputError(f"{self.table} is not from pespbench and would be overwritten; choose another folder")
        content = {"format": "pespbench-results", "version": VERSION, "title": experiment.title} | experiment.extras
        write_file(
            self._manifest, json.dumps(content | {"runs": [run.key for run in experiment.runs]}, indent=1) + "\n"
        )

    def manifest(self) -> dict[str, Any]:
        if not self._manifest.exists():
            raise InputError(f"{self.folder}: not a results folder; `pespbench run` writes one")
        return _read_json(self._manifest, "pespbench-results", ("title", "runs"))

    def _path(self, key: str) -> Path:
        return self.folder / "runs" / f"{Path(key).name}.json"

    def read(self, key: str) -> Record | None:
        path = self._path(key)
        return _read_json(path, "pespbench-run", ("instance", "settings", "result")) if path.exists() else None

    def write(self, record: Record) -> None:
        write_file(self._path(record["key"]), json.dumps(record, separators=(",", ":"), default=str) + "\n")

    def records(self) -> list[Record]:
        return [record for key in self.manifest()["runs"] if (record := self.read(key))]

    def write_table(self, rows: list[dict[str, Any]]) -> None:
        def cell(value: Any) -> Any:
            return f"{value:.12g}" if isinstance(value, float) else value

        write_file(self.table, csv_text(COLUMNS, ([cell(row[column]) for column in COLUMNS] for row in rows)))


def _read_json(path: Path, kind: str, keys: tuple[str, ...]) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path}: damaged ({error}); delete it to have it made again") from None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise InputError(f"{path}: not a file in the format {kind}")
    if fault := version_fault(content.get("version"), VERSION):
        raise InputError(f"{path}: {fault}")
    if missing := [key for key in keys if key not in content]:
        raise InputError(f"{path}: damaged (no {missing[0]!r}); delete it to have it made again")
    return content


def load_results(folder: str | Path) -> pd.DataFrame:
    """One row for each finished run: the columns of results.csv, `peak_memory_mb`, `rounds`, `history`, `timetable`."""
    import pandas as pd

    extras = ("peak_memory_mb", "rounds", "history")
    rows = []
    for record in Store(folder).records():
        stored = record["timetable"]
        timetable = (
            None if stored is None else dict(zip(map(_hashable, stored["events"]), stored["times"], strict=True))
        )
        rows.append(row_of(record) | {name: record["result"][name] for name in extras} | {"timetable": timetable})
    frame = pd.DataFrame(rows, columns=[*COLUMNS, *extras, "timetable"])
    measured = [
        name
        for name in (*_RESULT_COLUMNS, *COLUMNS[COLUMNS.index("seconds") : -2])
        if name not in ("status", "ending", "basis_class")
    ]
    return frame.astype(dict.fromkeys(measured, float))


def _hashable(event: Any) -> Any:
    return tuple(map(_hashable, event)) if isinstance(event, list) else event
