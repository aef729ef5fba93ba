"""The end of every run: its files, and its table."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
from pathlib import Path

from qute_ros.mission import Mission
from qute_ros.record import Run, empty_run, read_log, summary_table, write_summary
from qute_ros.report import REPORT_NAME, BaseMap, basemap_for, write_exports, write_report


def basemap_of(mission: Mission, args: argparse.Namespace) -> BaseMap | None:
    """Return the base map that a command was given, checked before anything flies."""
    if args.basemap is None and args.basemap_credit is None:
        return None
    return basemap_for(empty_run(mission).header, args.basemap, args.basemap_credit)


def publish_results(run: Run, out: Path, basemap: BaseMap | None = None) -> None:
    """Write the summary, the exports and the report, and print the table.

    The summary comes first and the printing last, so that neither a fault in the report nor a
    closed terminal loses a result.
    """
    summary = write_summary(run, out)
    folder = min(str(out), os.path.relpath(out), key=len)
    advice = f": open {REPORT_NAME}"
    try:
        write_exports(run, out)
        for trouble in write_report(run, read_log(out), out, basemap=basemap):
            print(f"qute: {trouble}", file=sys.stderr)
    except Exception as error:
        advice = f", with no report. To try again: qute report {shlex.quote(folder)}"
        print(f"qute: the report failed: {type(error).__name__}: {error}", file=sys.stderr)
    print(f"\n{summary_table(summary)}\nResults are in {folder}{advice}", flush=True)
