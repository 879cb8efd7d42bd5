"""joblib's backends, Ctrl-C, and workers that die."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from pathlib import Path

import joblib
import psutil
import pytest
from joblib._parallel_backends import ThreadingBackend

import pespbench as pb
from pespbench.support.isolation.signals import sigterm_as_interrupt

pytestmark = pytest.mark.usefixtures("compiled")
SWEEP = {"instances": "grid:rows=3", "basis": "bfs", "stop_after": "basis", "seed": [0, 1, 2, 3, 4]}


def with_a_killer():
    """A sweep in which one run kills the process that has asked for it, above its supervisor."""
    own = os.getpid()

    @pb.basis_heuristic("kills")
    def kills(instance, rng):
        worker = psutil.Process().parent().parent()
        # if the worker is gone already, this is whoever adopted the supervisor, which is not the test's to kill
        assert own in [ancestor.pid for ancestor in worker.parents()]
        worker.kill()
        signal.pause()

    return SWEEP | {"seed": 0, "basis": ["bfs", "kills", "mst-span", "mst-card", "random"]}


def assert_only_the_killer_is_lost(results):
    endings = results.set_index("basis")["ending"]
    assert endings.pop("kills") == "crashed" and endings.tolist() == ["finished"] * 4
    assert "its worker died" in results["message"][1]


def test_a_backend_and_its_jobs_are_honoured():
    class Noting(ThreadingBackend):
        def configure(self, n_jobs=1, *arguments, **options):
            jobs.append(n_jobs)
            return super().configure(n_jobs, *arguments, **options)

    jobs = []
    with joblib.parallel_config(backend=Noting(), n_jobs=3):
        assert len(pb.run_experiment(SWEEP, "out")) == len(pb.run_experiment(SWEEP, "more", jobs=2)) == 5
    assert jobs == [3, 2]


@pytest.mark.parametrize("backend", ["sequential", "multiprocessing"])
def test_other_backends_give_the_same_results(backend):
    with joblib.parallel_config(backend=backend):
        theirs = pb.run_experiment(SWEEP, "theirs", jobs=2)
    assert theirs["basis_weight"].equals(pb.run_experiment(SWEEP, "ours")["basis_weight"])


def test_under_loky_a_run_that_kills_its_worker_loses_only_itself():
    with joblib.parallel_config(backend="loky"):
        assert_only_the_killer_is_lost(pb.run_experiment(with_a_killer(), "out", jobs=2))


@pytest.mark.parametrize("threads", [1, 2])
def test_on_a_cluster_a_run_that_kills_its_workers_loses_only_itself(threads):
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=threads, host="127.0.0.1", dashboard_address=None) as cluster,
    ):
        if threads == 1:
            results = pb.run_experiment(with_a_killer(), "out", dask=cluster.scheduler_address)
        else:
            with Client(cluster), joblib.parallel_config(backend="dask"):
                results = pb.run_experiment(with_a_killer(), "out")
    assert_only_the_killer_is_lost(results)


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_ends_the_runs_and_keeps_the_finished_ones(jobs):
    own = os.getpid()

    @pb.basis_heuristic("presses")
    def presses(instance, rng, wait=0):
        while len(list(Path("out/runs").glob("*.json"))) < 2:
            pass
        if not wait:
            os.kill(own, signal.SIGINT)
        signal.pause()

    with pytest.raises(KeyboardInterrupt):
        pb.run_experiment(
            SWEEP | {"seed": 0, "basis": ["bfs", "random", "presses", "presses:wait=1"]}, "out", jobs=jobs
        )
    assert pb.load_results("out")["basis"].tolist() == ["bfs", "random"]


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_worker_keeps_the_default_for_sigterm():
    with sigterm_as_interrupt(), multiprocessing.get_context("fork").Pool(1) as pool:
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
        assert pool.apply(signal.getsignal, (signal.SIGTERM,)) == signal.SIG_DFL


def local_cluster(workers, **more):
    from distributed import LocalCluster

    return LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, **more)


def test_an_adaptive_cluster_grows_and_each_run_keeps_to_its_workers_memory():
    @pb.basis_heuristic("slow")
    def slow(instance, rng, megabytes=0):
        pb.record("worker", os.getppid())
        held = b"x" * (megabytes << 20)
        time.sleep(0.5)
        del held
        return pb.cycle_basis(instance, "bfs").cycles

    bases = [{"basis": "slow", "seed": range(24)}, {"basis": "slow:megabytes=700"}]
    with local_cluster(0, memory_limit="800MB") as cluster:
        cluster.adapt(maximum=2, interval="100ms", target_duration="1s")
        runs = pb.run_experiment({"instances": "square:n=3", "grid": bases}, "out", dask=cluster.scheduler_address)
    assert runs["worker"].nunique() >= 2 and runs["ending"].tolist() == ["finished"] * 24 + ["memory-limit"]


def test_a_cluster_without_workers_is_waited_for_with_a_note(monkeypatch):
    monkeypatch.setattr("pespbench.bench.running.cluster._PATIENCE_SECONDS", 0.1)
    with local_cluster(0) as cluster:
        threading.Timer(3, cluster.scale, [1]).start()
        with pytest.warns(pb.Notice, match="no worker, so 1 runs wait"):
            runs = pb.run_experiment({"instances": "square:n=3"}, "out", dask=cluster.scheduler_address)
    assert runs["ending"].tolist() == ["finished"]
