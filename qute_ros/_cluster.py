"""Run jobs on a Dask cluster, and say plainly what is wrong with it."""

from __future__ import annotations

import asyncio
import itertools
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from qute_ros._errors import InputError, SetupError
from qute_ros._version import VERSION

_PATIENCE = 10.0  # seconds, for the scheduler to answer and for it to have a worker
_AHEAD = 2048  # jobs that the scheduler holds at once


class WorkerStopped(SetupError, BrokenProcessPool):
    """The workers went away part of the way through. The results so far are good."""


def check_cluster(address: str) -> None:
    """Raise now what `cluster_map` would raise later, of the scheduler or any of its workers."""
    with _connect(address) as client:
        try:
            _result(client, client.submit(_task(), None, None, pure=False), address)
            client.run(_task(), None, None)
        except ImportError as error:
            raise _unfit(address, error) from None


def cluster_map(function: Callable[[Any], Any], jobs: Sequence[Any], address: str) -> Iterator[Any]:
    """Yield the function's result for each job, in order."""
    with _connect(address) as client:
        task = _task()
        # It is sent once, and not with each job: it may hold a whole log.
        packed = client.submit(bytes, _pickled(function, address), pure=False)
        futures = (
            client.submit(task, packed, job, pure=False, priority=-number)
            for number, job in enumerate(jobs)
        )
        pending = deque(itertools.islice(futures, _AHEAD))
        while pending:
            try:
                yield _result(client, pending.popleft(), address)
            except ImportError as error:
                raise _unfit(address, error) from None
            pending.extend(itertools.islice(futures, 1))


def _pickled(function: Callable[[Any], Any], address: str) -> bytes:
    import cloudpickle  # which comes with Dask

    try:
        return cloudpickle.dumps(function)
    except (pickle.PicklingError, TypeError) as error:
        cause = f"the work cannot be sent ({error}). Put your own test in a module of its own."
        raise InputError(address, cause) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SetupError("a scheduler needs Dask: pip install 'qute_ros[dask]'") from None
    form = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
    if not address.strip():
        raise InputError("scheduler", f"its address is empty. {form}")
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(address, f"this is no address ({error}). {form}") from None
    except OSError:
        cause = f"no Dask scheduler answered at {address} within {_PATIENCE:g} s"
        raise SetupError(f"{cause}. {form}") from None


def _result(client: Any, future: Any, address: str) -> Any:
    """Wait for a job for as long as the cluster has a worker."""
    from distributed import KilledWorker

    try:
        while True:
            try:
                return future.result(_PATIENCE)
            except (TimeoutError, asyncio.TimeoutError):
                if future.status == "error":
                    raise
                if client.status != "running":
                    raise CancelledError from None
                if not client.nthreads():
                    cause = f"has no workers. Start some: dask worker {address} --nthreads 1"
                    raise WorkerStopped(f"the scheduler at {address} {cause}") from None
    except KilledWorker:
        cause = "died on a run, perhaps for lack of memory"
        raise WorkerStopped(f"the workers at {address} {cause}") from None
    except (CancelledError, ConnectionError):
        raise WorkerStopped(f"the scheduler at {address} went away") from None


def _task() -> Callable[[bytes | None, Any], Any]:
    """Return what a worker runs. It is local, so it travels whole, even to one without qute_ros."""
    ours = VERSION

    def qute(packed: bytes | None, job: Any) -> Any:
        import importlib
        import pickle

        theirs = getattr(importlib.import_module("qute_ros"), "__version__", None)  # not by colcon
        theirs = theirs or importlib.import_module("qute_ros._version").VERSION
        if theirs != ours:
            raise ImportError(f"it has qute_ros {theirs}")
        return pickle.loads(packed)(job) if packed else None

    return qute


def _unfit(address: str, error: ImportError) -> SetupError:
    return SetupError(
        f"a worker at {address} cannot do the runs: {error}. Each needs qute_ros {VERSION}, "
        "and the module of any test of your own."
    )
