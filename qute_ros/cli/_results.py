"""The end of every run: its files, and its table."""

from __future__ import annotations

import os
from pathlib import Path

from qute_ros.record._run import Run
from qute_ros.record._summary import summary_table, write_summary


def publish_results(run: Run, out: Path) -> None:
    """Write the summary and the report, and print the table."""
    summary = write_summary(run, out)
    print(f"\n{summary_table(summary)}")
    folder = min(str(out), os.path.relpath(out), key=len)
    print(f"Results are in {folder}: open report.html", flush=True)
