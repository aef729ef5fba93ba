"""Measures the table reader on long logs, and how soon it refuses files past its limits.

    python benchmarks/readers.py

Each case runs in its own process, so that its peak memory is its own.
"""

from __future__ import annotations

import gzip
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable, Iterable
from itertools import chain, repeat
from pathlib import Path

from qute_ros._errors import InputError
from qute_ros.logs import read_log
from qute_ros.tables._batch_files import read_p_values


def one_series(path: Path) -> str:
    return f"{len(read_log(path).series('temperature', ['1']).values):,} readings"


def log_rows(count: int) -> Iterable[str]:
    yield "reading,mote_id,humidity,temperature,label\n"
    for i in range(count):
        yield f"{i // 4},{i % 4},{40 + i % 89 / 100:.2f},{20 + i % 97 / 100:.2f},0\n"


def report(name: str, read: Callable[[Path], object], path: Path) -> None:
    start = time.process_time()
    try:
        outcome = read(path)
    except InputError as error:
        outcome = error.args[1]
    seconds = time.process_time() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(f"{name:32}{seconds:6.2f} s {megabytes:5.0f} MB  {outcome}", flush=True)


def measure(name: str, read: Callable[[Path], object], text: Iterable[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        with gzip.open(path, "wt", 1) if "gzip" in name else path.open("w") as file:
            file.writelines(text)
        process = multiprocessing.get_context("fork").Process(None, report, args=(name, read, path))
        process.start()
        process.join()


if __name__ == "__main__":
    rows = "1,2\n" * 250_000  # a megabyte
    measure("log of 500,000 rows", one_series, log_rows(500_000))
    measure("log of 5,000,000 rows", one_series, log_rows(5_000_000))
    measure("401 MB", one_series, repeat(rows, 401))
    measure("gzip of 500 MB", one_series, repeat(rows, 500))
    measure("one line of 399 MB", one_series, repeat("1," * 500_000, 399))
    measure("500,000 columns", one_series, ["t" + ",a" * 499_999 + "\n", "1," * 500_000])
    measure("300 million cells", one_series, chain(["t,a,b\n"], repeat(rows, 399)))
    measure("100 million p-values", read_p_values, chain(["name,p\n"], repeat(rows, 399)))
