"""From a name or a path to an instance, whatever its format."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from pespbench import bundled
from pespbench.errors import InputError
from pespbench.formats.activities import settle_period
from pespbench.formats.dataset import Dataset
from pespbench.formats.lintim import is_lintim, read_lintim
from pespbench.formats.pesplib import read_pesplib
from pespbench.formats.text import find_file
from pespbench.formats.timpasslib import is_timpasslib, read_timpasslib
from pespbench.generators import generate, is_generator
from pespbench.instance import Instance


def load(source: str | Path, period: int | None = None) -> Instance:
    """Load "berlin", a generator such as "grid:rows=4", a PESPlib file, or a TimPassLib, LinTim or network folder.

    `period` overrides the one that the source states.

    >>> load("berlin")
    <Instance berlin: 733 events, 902 activities, period 20>
    """
    return load_dataset(source, period).instance


def load_dataset(source: str | Path, period: int | None = None) -> Dataset:
    path = Path(source)
    if isinstance(source, str) and is_generator(source) and not path.exists():
        instance = generate(source)
    elif source in bundled.NETWORKS or find_file(path, "stops.csv"):
        from pespbench.planning.study import Study

        instance = replace(Study(source).instance(), name=path.resolve().name)
    elif not path.is_dir():
        if path.name.lower().startswith("activities") and (is_timpasslib(path.parent) or is_lintim(path.parent)):
            return load_dataset(
                path.parent.parent if path.parent.name.lower() == "timetabling" else path.parent, period
            )
        return Dataset(read_pesplib(path, period))
    elif is_timpasslib(path):
        return read_timpasslib(path, period)
    elif is_lintim(path):
        return read_lintim(path, period)
    else:
        raise InputError(
            f"{path}: this folder has no Activities.csv (TimPassLib), timetabling/ (LinTim) or stops.csv (network)"
        )
    return Dataset(replace(instance, period=settle_period(str(source), instance.period, period)))
