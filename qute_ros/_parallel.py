"""Map a function over this machine's cores, or over a Dask cluster.

Local workers are forked. So a user's script needs no `__main__` guard, a test that it defines needs
no pickling, and a large log is shared. Each worker has a pipe of its own, because the standard
pools either cannot end a worker in mid-job or wait for ever for one that has died.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple, TypeVar

from qute_ros._cluster import WorkerStopped, cluster_map
from qute_ros._signals import stop_with_parent, stops_postponed

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


class _Outcome(NamedTuple):
    """What a worker sends back for one job."""

    number: int
    result: Any = None
    error: Exception | None = None
    traceback: str = ""


def parallel_map(
    function: Callable[[_Job], _Result],
    jobs: Sequence[_Job],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[_Result, None, None]:
    """Yield the results in order. Ctrl-C reaches only the caller, and ends the workers.

    With the address of a Dask `scheduler`, its workers do the jobs.
    """
    workers = min(workers or _core_count(), len(jobs))
    if scheduler is not None:
        yield from cluster_map(function, jobs, scheduler)
    elif workers <= 1 or multiprocessing.current_process().daemon:  # a daemon may not fork
        yield from map(function, jobs)
    else:
        yield from _local_map(function, jobs, workers)


def _core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _local_map(function: Callable[[Any], Any], jobs: Sequence[Any], count: int) -> Iterator[Any]:
    context = multiprocessing.get_context("fork")
    workers: dict[Connection, BaseProcess] = {}
    try:
        with stops_postponed():
            for _ in range(count):
                ours, theirs = context.Pipe()
                arguments = (function, jobs, theirs, os.getpid())
                process = context.Process(target=_work, args=arguments, daemon=True)
                process.start()
                theirs.close()
                workers[ours] = process
        for outcome in _outcomes_in_order(list(workers), len(jobs)):
            if outcome.error is not None:
                raise outcome.error from RuntimeError(f"in a worker:\n{outcome.traceback}")
            yield outcome.result
    finally:
        with stops_postponed():
            for pipe, worker in workers.items():
                worker.kill()
                worker.join()
                pipe.close()


def _outcomes_in_order(pipes: list[Connection], job_count: int) -> Iterator[_Outcome]:
    """Give each idle worker the number of the next job."""
    idle = list(pipes)
    started = 0
    finished: dict[int, _Outcome] = {}
    try:
        for number in range(job_count):
            while number not in finished:
                while idle and started < job_count:
                    idle.pop().send(started)
                    started += 1
                ready = wait(pipes)
                for pipe in pipes:
                    if pipe in ready:
                        outcome = pipe.recv()
                        finished[outcome.number] = outcome
                        idle.append(pipe)
            yield finished.pop(number)
    except (EOFError, ConnectionError) as error:
        raise WorkerStopped("a worker was stopped") from error


def _work(
    function: Callable[[Any], Any], jobs: Sequence[Any], pipe: Connection, parent: int
) -> None:
    """Do the jobs that the parent names, until it ends this process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    stop_with_parent()
    while os.getppid() == parent:  # which may have died before the line above
        number = pipe.recv()
        try:
            pipe.send(_Outcome(number, function(jobs[number])))
        except Exception as error:
            pipe.send(_Outcome(number, error=error, traceback=traceback.format_exc()))
