"""Writing an instance in another format, or its model for another solver."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from pespbench.bases.basis import cycle_basis, require_integral
from pespbench.cycles import Cycles
from pespbench.errors import InputError, notify, unknown
from pespbench.formats.dataset import Dataset
from pespbench.formats.lintim import write_lintim
from pespbench.formats.pesplib import write_pesplib
from pespbench.formats.text import require_new
from pespbench.formats.timpasslib import write_timpasslib
from pespbench.instance import Instance
from pespbench.loading import is_network, load_dataset
from pespbench.mip.export import write_model
from pespbench.planning.network_files import read_network
from pespbench.planning.network_writing import write_network
from pespbench.reducing.focus import focus as focused
from pespbench.solving.settings import DEFAULT_BASIS, Settings

FORMATS = ("pesplib", "timpasslib", "lintim", "mps", "lp", "network")
_BY_SUFFIX = {
    "": "timpasslib",
    ".txt": "pesplib",
    ".csv": "pesplib",
    ".gz": "pesplib",
    ".mps": "mps",
    ".lp": "lp",
    ".xlsx": "xlsx",
}


def convert(
    source: str | Path | Instance,
    target: str | Path,
    *,
    to: str | None = None,
    force: bool = False,
    period: int | None = None,
    relax: int | None = None,
    focus: float | None = None,
    basis: str | None = None,
    formulation: str | None = None,
    seed: int = 0,
) -> str:
    """Write `source` in the format `to`, by default the one that the target's suffix names. Returns that format."""
    target = Path(target)
    to = to or _BY_SUFFIX.get(target.suffix.lower())
    if to == "xlsx":
        to = "network" if not isinstance(source, Instance) and is_network(source) else "pesplib"
    if to not in FORMATS:
        raise InputError(unknown("format", to, FORMATS) if to else f"{target}: name its format with --to")
    if (basis or formulation) and to not in ("mps", "lp"):
        raise InputError("a basis and a formulation are for MPS and LP files only")
    if not isinstance(source, Instance) and Path(source).resolve() == target.resolve():
        raise InputError(f"{target}: the target is the source")
    if to == "network":
        if isinstance(source, Instance) or not is_network(source) or (period, relax, focus) != (None, None, None):
            raise InputError("only a planner's network, with no other period or focus, can be written as a network")
        network = read_network(source)
        require_new(target, force)
        write_network(network, target)
        return to
    dataset = Dataset(source) if isinstance(source, Instance) else load_dataset(source, period)
    instance = focused(dataset.instance, relax=relax, percent=focus)
    require_new(target, force)
    if to in ("mps", "lp"):
        write_model(
            instance, _cycles(instance, Settings.of(basis=basis, formulation=formulation, seed=seed)), target, to
        )
    elif not all(isinstance(name, int) for name in (*instance.event_ids, *instance.activity_ids)):
        raise InputError(f"the format {to} needs whole numbers as event and activity ids")
    elif to == "pesplib":
        if instance.kinds or dataset.demand:
            notify("the format pesplib has no place for types, stops or demand; they are left out")
        write_pesplib(instance, target)
    else:
        (write_lintim if to == "lintim" else write_timpasslib)(replace(dataset, instance=instance), target)
    return to


def _cycles(instance: Instance, settings: Settings) -> Cycles | None:
    if settings.formulation == "arc":
        return None
    basis = cycle_basis(instance, settings.basis or DEFAULT_BASIS, seed=settings.seed)
    require_integral(basis)
    return basis.cycles
