"""Map a function over all cores."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from qute_ros._signals import stop_with_parent

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

_function: Callable[[Any], Any]  # in a worker, so that it is handed over once and not with each job


def parallel_map(
    function: Callable[[_Job], _Result], jobs: Sequence[_Job], workers: int | None = None
) -> Iterator[_Result]:
    """Yield the results in order. Ctrl-C reaches only the caller, and ends the workers."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(workers or cores or 1, len(jobs))
    if workers <= 1:
        yield from map(function, jobs)
        return
    context = multiprocessing.get_context("fork")  # so a caller's script needs no __main__ guard
    pool = ProcessPoolExecutor(workers, context, _start_worker, (function,))
    try:
        yield from pool.map(_call, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(function: Callable[[Any], Any]) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    stop_with_parent()


def _call(job: Any) -> Any:
    return _function(job)
