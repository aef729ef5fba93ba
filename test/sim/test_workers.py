"""Many runs give the same numbers in one process, on all cores, and on a Dask cluster."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import psutil
import pytest

from qute_ros import _cluster
from qute_ros._cluster import WorkerStopped, check_cluster
from qute_ros._errors import InputError, SetupError
from qute_ros._parallel import parallel_map
from qute_ros.cli import main
from qute_ros.mission import load_mission
from qute_ros.sim import simulate

MISSION = """
    duration: 3
    drones:
      a: {start: [0, 0], sensors: {gas: {test: gaussian}}}
      b: {start: [20, 0], sensors: {gas: {test: gaussian}}}
    world: {plumes: [{center: [0, 0], radius: 5, strength: 1}]}
"""
# It has no __main__ guard, and a test that no worker could import.
SCRIPT = """
import dataclasses, functools, sys
import psutil
from qute_ros._parallel import parallel_map
from qute_ros.core.sequential import Gaussian
from qute_ros.mission import load_mission
from qute_ros.sim._monte_carlo import _score_run

@dataclasses.dataclass(frozen=True, kw_only=True)
class Mine(Gaussian):
    null = "Readings are standard normal."
    def log_ratios(self, values):
        return values - 0.5

run = functools.partial(_score_run, load_mission(sys.argv[1]), None)
one, two = (str(list(parallel_map(run, range(6), workers))) for workers in (1, 2))
print(one == two, psutil.Process().children())
"""


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def test_a_script_with_its_own_test_needs_no_guard_and_leaves_no_worker(mission_file, tmp_path):
    mission = mission_file(MISSION.replace("gaussian", '{type: "__main__:Mine"}'))
    (script := tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, script, mission], capture_output=True, timeout=120)
    assert (done.stdout, done.stderr) == (b"True []\n", b"")


def test_work_that_cannot_be_pickled_is_shared_too():
    lock = threading.Lock()

    def work(job):
        with lock:
            return os.getpid()

    assert len(set(parallel_map(work, range(4), 2)) - {os.getpid()}) == 2


def test_results_keep_their_order_and_errors_their_type():
    assert list(parallel_map(lambda s: time.sleep(s) or s, [0.5, 0, 0.1], 2)) == [0.5, 0, 0.1]
    with pytest.raises(ZeroDivisionError):
        list(parallel_map(lambda job: 1 / job, [1, 0], 2))
    with pytest.raises(WorkerStopped):
        list(parallel_map(os._exit, [1, 1], 2))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_while_the_workers_start_ends_them_quietly(number):
    code = """if True:
        import time
        from qute_ros._parallel import parallel_map
        try: list(parallel_map(time.sleep, [600] * 4, 2))
        except KeyboardInterrupt: print("interrupted")
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with psutil.Popen([sys.executable, "-c", code], start_new_session=True, **pipes) as child:
        try:
            until(lambda: len(child.children()) >= 1)
            (os.killpg if number == signal.SIGINT else os.kill)(child.pid, number)
            said = child.communicate(timeout=60)  # which waits for all that hold its pipes
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
    assert said == (b"interrupted\n" if number == signal.SIGINT else b"", b"")


@contextlib.contextmanager
def cluster(workers=2, *, processes=False):
    """A scheduler and its workers, all on loopback."""
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "silence_logs": 100}
    # With no dashboard, a scheduler still serves HTTP, and by default on every interface.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 0}
    with distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        dashboard_address=None,
        scheduler_kwargs=scheduler,
        **options,
    ) as running:
        yield running


@pytest.mark.parametrize("processes", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_cluster_gives_the_same_numbers(mission_file, tmp_path, monkeypatch, processes):
    monkeypatch.setattr(_cluster, "_AHEAD", 3)
    mission = mission_file(MISSION)
    commands = {
        "summary.json": ["simulate", str(mission), "--runs", "5"],
        "sweep.json": ["simulate", str(mission), "--runs", "3", "--sweep", "loss=0,0.9"],
        "5-anytime.json": ["reproduce", "anytime", "--runs", "2"],
    }
    with cluster(processes=processes) as running:
        address = running.scheduler_address
        for name, command in list(commands.items())[: None if processes else 1]:
            results = []
            for out, more in (tmp_path / "here", []), (tmp_path / "far", ["--scheduler", address]):
                done = running.scheduler.n_tasks
                assert main([*command, "--out", str(out), *more]) == 0
                assert (running.scheduler.n_tasks > done + 2) == bool(more)
                results.append(json.loads((out / name).read_text()))
            here, far = (r["runs"] if name == "summary.json" else r for r in results)
            assert here == far
        runs = simulate(load_mission(mission), runs=5, scheduler=address)["runs"]
    assert runs == simulate(load_mission(mission), runs=5)["runs"]
    assert runs["qute"]["delay_se"] > 0


def test_what_is_wrong_is_said_before_anything_is_written(
    mission_file, tmp_path, monkeypatch, capsys
):
    def refusal(address, *options):
        command = ["simulate", str(mission_file(MISSION)), "--out", str(tmp_path / "out")]
        assert main([*command, "--scheduler", address, *options]) == 2
        assert not (tmp_path / "out").exists()
        return capsys.readouterr().err

    with cluster(workers=1) as running, monkeypatch.context() as patch:
        assert "give --runs or --sweep" in refusal(running.scheduler_address)
        with pytest.raises(InputError, match="cannot be sent"):
            list(parallel_map(threading.Lock().acquire, [0], scheduler=running.scheduler_address))
        patch.setattr(_cluster, "VERSION", "9.9")
        said = refusal(running.scheduler_address, "--runs=2")
        assert "it has qute_ros 0." in said
        assert "needs qute_ros 9.9" in said
    with cluster(workers=0) as running:
        monkeypatch.setattr(_cluster, "_PATIENCE", 1.0)
        assert "has no workers" in refusal(running.scheduler_address, "--runs=2")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        assert "no Dask scheduler answered" in refusal(address, "--runs=2")
    assert "is empty" in refusal("", "--runs=2")
    assert "no address" in refusal("pigeon://127.0.0.1:1", "--runs=2")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "qute_ros[dask]" in refusal(address, "--runs=2")


@pytest.mark.slow
def test_a_worker_without_the_package_is_named(tmp_path):
    with cluster(workers=0) as running:
        address = running.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command += ["--preload", "import sys; sys.modules['qute_ros'] = None"]
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as worker:
            try:
                until(lambda: running.scheduler.workers)
                with pytest.raises(SetupError, match="Each needs qute_ros"):
                    check_cluster(address)
            finally:
                worker.terminate()


@pytest.mark.slow
def test_a_job_that_kills_its_worker_or_a_lost_scheduler_ends_the_wait():
    with cluster(workers=1, processes=True) as running:
        address = running.scheduler_address
        with pytest.raises(WorkerStopped, match="died on a run"):
            list(parallel_map(os._exit, [1], scheduler=address))
        until(lambda: running.scheduler.workers)
        results = parallel_map(time.sleep, [0, *[0.5] * 100], scheduler=address)
        next(results)
    with pytest.raises(WorkerStopped):
        list(results)
