"""Speed targets. Run them on an idle machine with `pytest -m speed -s`."""

import pytest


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
