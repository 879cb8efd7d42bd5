"""Speed targets. Run them on an idle machine with `pytest -m speed -s`."""

import os
import subprocess

import pytest
from oracles import ROOT

RELEASE = "e973833"


@pytest.fixture
def measured(benchmark, request):
    """Print figures, and keep them in pytest-benchmark's JSON."""

    def note(**figures):
        benchmark.extra_info.update(figures)
        print(
            f"\n{request.node.name}:",
            *(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in figures.items()),
        )

    return note


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """A folder with the release's code, from git. PESPBENCH_TEST_RELEASE names one whose kernels are compiled."""
    if folder := os.environ.get("PESPBENCH_TEST_RELEASE"):
        return folder
    archive = subprocess.run(["git", "archive", RELEASE, "pespbench"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"commit {RELEASE} is not at hand")
    subprocess.run(["tar", "-x"], cwd=(folder := tmp_path_factory.mktemp("release")), input=archive.stdout, check=True)
    return str(folder)
