"""Shards: equal parts of an experiment, for machines that know nothing of each other."""

from __future__ import annotations

import re
from dataclasses import replace

from pespbench.bench.experiment import Experiment
from pespbench.support.errors import InputError, shortened


def shard_of(experiment: Experiment, shard: str) -> Experiment:
    """The part "K/N". The runs are dealt out in turn, and those that are timed together stay together.

    So do all runs of one instance and seed, whose times a report sets side by side, unless that leaves a shard empty.
    """
    found = re.fullmatch(r"(\d{1,9})/(\d{1,9})", str(shard).strip())
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f"a shard is K/N with K from 1 to N, such as 3/40, and not {shortened(shard)}")
    number, count = int(found[1]), int(found[2])
    groups: list[object] = [run.block for run in experiment.runs]
    if len(set(groups)) < count:
        groups = [run.group for run in experiment.runs]
    own = set(list(dict.fromkeys(groups))[number - 1 :: count])
    return replace(experiment, runs=[run for run, group in zip(experiment.runs, groups, strict=True) if group in own])
