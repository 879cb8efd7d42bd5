"""The model as a file for other solvers."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path

from pespbench.bases.basis import cycle_basis
from pespbench.formats.text import write_file
from pespbench.instance import Instance
from pespbench.solving.model import Model
from pespbench.solving.recipe import require_integral
from pespbench.solving.settings import DEFAULT_BASIS, Settings


def write_model(instance: Instance, settings: Settings, path: Path, suffix: str) -> None:
    """The unreduced model, so that its optimum is the instance's and `slack_K` is the slack of activity number K."""
    cycles = None
    if settings.formulation != "arc":
        basis = cycle_basis(instance, settings.basis or DEFAULT_BASIS, seed=settings.seed)
        require_integral(basis)
        cycles = basis.cycles
    model = Model(instance, cycles)
    model.make_integer()
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"model.{suffix}")
        model.mip.write(str(draft))
        text = draft.read_text("utf-8")
    write_file(path, _with_full_keywords(text) if suffix == "lp" else text)


def _with_full_keywords(text: str) -> str:
    """CBC takes the short section names of HiGHS for variables, and then solves the relaxation."""
    text = re.sub(r"^(bin|gen|semi)\n(?=\S)", "", text, flags=re.MULTILINE)
    return text.replace("\nbin\n", "\nBinaries\n").replace("\ngen\n", "\nGenerals\n")
