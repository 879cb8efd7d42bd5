"""Experiment files: a grid of instances and settings, expanded and validated before anything runs."""

from __future__ import annotations

import glob
import hashlib
import itertools
import json
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from pespbench import limits
from pespbench.bench.fingerprint import fingerprint
from pespbench.bundled import NETWORKS
from pespbench.errors import InputError, unknown
from pespbench.formats.text import find_file
from pespbench.formats.toml_file import TomlFile
from pespbench.generators import generate, is_generator
from pespbench.instance import Instance
from pespbench.loading import load
from pespbench.reducing.focus import focus
from pespbench.registry import load_plugin
from pespbench.solving.settings import Settings

VERSION = 1
DATA_VARIABLE = "PESPBENCH_DATA"
_DEFAULTS = {"threads": 1, "time_limit": 600}
_USUAL = Settings().as_dict()
_AXES = ("instances", "period", *(option.name for option in fields(Settings)))
_SYNONYMS = {
    "instance": "instances",
    "seeds": "seed",
    "bases": "basis",
    "solvers": "solver",
    "formulations": "formulation",
    "searches": "search",
}


@dataclass(frozen=True)
class Run:
    """`key` changes exactly when the instance, a setting or the code of a plug-in in use does."""

    instance: Instance
    settings: Settings
    plugins: dict[str, str]
    key: str

    def describe(self) -> str:
        usual = _USUAL | _DEFAULTS
        chosen = [f"{name}={value}" for name, value in self.settings.as_dict().items() if value != usual[name]]
        return " ".join([self.instance.name, *chosen])


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    runs: list[Run]


def read_experiment(source: str | Path | Mapping[str, Any], data: str | Path | None = None) -> Experiment:
    """Read a TOML file, or the same keys from a mapping. Paths count from the file, then from the `data` folder."""
    file = None if isinstance(source, Mapping) else TomlFile(Path(source), VERSION)
    values = dict(source) if isinstance(source, Mapping) else file.values if file else {}
    folders = [file.path.parent if file else Path()]
    if data := data or os.environ.get(DATA_VARIABLE):
        if not Path(data).is_dir():
            raise InputError(f"{data}: the data folder does not exist")
        folders.append(Path(data))
    name = file.path.stem if file else "experiment"
    title = str(values.pop("title", name))
    try:
        return Experiment(name, title, _Expander(folders).runs(values))
    except InputError as error:
        if file is None:
            raise
        # a message quotes the offending word, or begins with the key
        raise file.error(str(error), *re.findall("'([^']+)'", str(error)), *str(error).split()[:1]) from None


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]


class _Expander:
    def __init__(self, folders: list[Path]) -> None:
        self._folders = folders
        self._load, self._fingerprint, self._check_focus = cache(load), cache(fingerprint), cache(focus)
        self._names: dict[str, str] = {}

    def runs(self, values: dict[str, Any]) -> list[Run]:
        values.pop("version", None)
        for plugin in _listed(values.pop("plugins", [])):
            load_plugin(self._folders[0] / str(plugin))
        grids = _listed(values.pop("grid", {}))
        if not all(isinstance(grid, Mapping) for grid in grids):
            raise InputError("grid must be written as [[grid]] tables")
        runs = {run.key: run for grid in grids for run in self._grid(_DEFAULTS | _axes(values) | _axes(grid))}
        return list(runs.values())

    def _grid(self, values: dict[str, Any]) -> Iterator[Run]:
        axes = {name: _listed(value) for name, value in values.items()}
        if empty := [name for name in ("instances", *axes) if not axes.get(name)]:
            raise InputError(f"{empty[0]} needs at least one value")
        periods = axes.pop("period", [None])
        instances = [
            found for entry in axes.pop("instances") for period in periods for found in self._instances(entry, period)
        ]
        if len(instances) * math.prod(map(len, axes.values())) > limits.MAX_RUNS:
            raise InputError(f"the grid has more than the limit of {limits.MAX_RUNS:,} runs")
        order = [name for name in ("relax", "focus", *_AXES) if name in axes and name != "seed"] + ["seed"] * (
            "seed" in axes
        )
        order = list(dict.fromkeys(order))
        choices = [
            _settings(dict(zip(order, choice, strict=True)))
            for choice in itertools.product(*map(axes.__getitem__, order))
        ]
        for instance in map(self._named_uniquely, instances):
            for settings in choices:
                self._check_focus(instance, relax=settings.relax, percent=settings.focus)
                yield _run(instance, settings, self._fingerprint)

    def _instances(self, entry: Any, period: int | None) -> list[Instance]:
        if isinstance(entry, Instance):
            return [entry]
        if isinstance(entry, Mapping):
            if "generator" not in entry:
                raise InputError("instances: a table needs the key 'generator'")
            axes = {"name" if key == "generator" else key: _listed(value) for key, value in entry.items()}
            return [generate(dict(zip(axes, choice, strict=True))) for choice in itertools.product(*axes.values())]
        entry = str(entry)
        if entry in NETWORKS or is_generator(entry):
            return [self._load(entry, period=period)]
        for folder in self._folders:
            exact = find_file((folder / entry).parent, Path(entry).name) or find_file(folder, f"{entry}.txt")
            if (
                paths := [exact]
                if exact
                else [folder / path for path in sorted(glob.glob(entry, root_dir=folder, recursive=True))]
            ):
                return [self._load(path, period=period) for path in paths]
        where = " or ".join(map(str, self._folders))
        hint = "" if len(self._folders) > 1 else f"; name a data folder with --data or {DATA_VARIABLE}"
        nearby = [*NETWORKS, *(path.name for folder in self._folders for path in folder.iterdir())]
        suggestion = unknown("instance", entry, nearby)
        raise InputError(suggestion if suggestion.endswith("?") else f"no instance {entry!r} in {where}{hint}")

    def _named_uniquely(self, instance: Instance) -> Instance:
        if self._names.setdefault(instance.name, instance.digest) == instance.digest:
            return instance
        return replace(instance, name=f"{instance.name}-{instance.digest[:6]}")


def _axes(values: Mapping[str, Any]) -> dict[str, Any]:
    if strange := [key for key in values if key not in _AXES and key not in _SYNONYMS]:
        raise InputError(unknown("key", strange[0], [*_AXES, *_SYNONYMS, "title", "plugins", "grid", "version"]))
    axes = {_SYNONYMS.get(key, key): value for key, value in values.items()}
    if len(axes) < len(values):
        twice = next(key for key in values if _SYNONYMS.get(key) in values)
        raise InputError(f"{twice!r} and {_SYNONYMS[twice]!r} mean the same; keep one")
    return axes


def _settings(options: dict[str, Any]) -> Settings:
    """The settings without those that have no effect, so that equal runs fall together."""
    settings, idle = Settings.of(**options), []
    if settings.stop_after == "basis":
        idle = ["cuts", "max_cuts", "cut_seconds", "formulation", "solver"]
    elif settings.is_recipe:
        idle = ["max_cuts", "cut_seconds"] * (not settings.cuts) + ["basis"] * (settings.formulation == "arc")
    given: dict[str, Any] = {name: None for name in idle if getattr(settings, name) is not None}
    return replace(settings, **given) if given else settings


def _run(instance: Instance, settings: Settings, fingerprint_of: Callable[[Any], str]) -> Run:
    plugins = {method.name: fingerprint_of(method.function) for method in settings.methods if not method.built_in}
    # settings at their default stay out of the key, so that a later release may add some
    chosen = {
        name: float(v) if type(v) is int and v < 2**53 else v
        for name, v in settings.as_dict().items()
        if v != _USUAL[name]
    }
    identity = json.dumps([instance.name, instance.digest, chosen, plugins], sort_keys=True)
    return Run(instance, settings, plugins, hashlib.sha256(identity.encode()).hexdigest()[:20])
