import gc
import json
import os
import signal
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import Phase, settings

from pespbench.bench import own_measures
from pespbench.cli import main
from pespbench.core.registry import BASES, CUTS, SEARCHES, SOLVERS

matplotlib.use("Agg")
# The tests start Python often, and each start would else compile the package's source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs would else ignore Ctrl-C
# shrinking a failure that writes files takes minutes
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, phases=[Phase.explicit, Phase.generate]
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The garbage collector would otherwise go through all imported libraries again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_runtest_logfinish():
    """Old models of python-mip are few objects with much memory, for which the collector would wait too long."""
    gc.collect(1)


@pytest.fixture(autouse=True)
def in_scratch_folder_with_no_plugins_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PESPBENCH_DATA", raising=False)
    for registry in (BASES, CUTS, SEARCHES, SOLVERS):
        monkeypatch.setattr(registry, "_functions", dict(registry._loaded()))
    own_measures.FUNCTIONS.clear()


@pytest.fixture(autouse=True)
def figures_drawn_but_not_rendered(request, monkeypatch):
    """Rendering takes most of the time of a small comparison, so only tests that are marked `figures` pay for it."""
    if not request.node.get_closest_marker("figures") and not request.node.get_closest_marker("speed"):
        monkeypatch.setattr("pespbench.report.figure_files.rendered", lambda figure, kind: b"<svg></svg>")


@pytest.fixture
def cli(capfd):
    """Run a command line in this process."""

    def run(*words):
        status = main([str(word) for word in words])
        out, err = capfd.readouterr()
        return SimpleNamespace(
            status=status, out=out, err=err, json=json.loads(out) if "--json" in words and out else None
        )

    return run


@pytest.fixture(scope="session")
def compiled():
    """For tests with a time limit, which compiling would use up."""
    from pespbench.solving.process.preloading import warming_up
    from pespbench.solving.strategies.resolving import resolve

    for strategy in (resolve(), resolve(basis="mst-span", cuts="flip")):
        with warming_up(strategy) as has_compiled:
            has_compiled.result()
