"""The model as a file for other solvers."""

from __future__ import annotations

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
        write_file(path, draft.read_bytes())
