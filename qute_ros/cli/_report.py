"""`qute report`: rebuild a run's report and exports from its log."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from qute_ros.cli._options import add_basemap
from qute_ros.record import (
    LOG_NAME,
    SUMMARY_NAME,
    read_run,
    summarize,
    summary_table,
    write_summary,
)
from qute_ros.report import REPORT_NAME, basemap_for, write_exports, write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help=f"a run's folder, which holds {LOG_NAME}"
    )
    add_basemap(parser)


def run(args: argparse.Namespace) -> int:
    folder: Path = args.folder.parent if args.folder.name == LOG_NAME else args.folder
    logged, events = read_run(folder)
    basemap = basemap_for(logged.header, args.basemap, args.basemap_credit)
    # If the log has no end, any summary is from an earlier look at a run that was still going.
    if not (logged.has_ended and (folder / SUMMARY_NAME).exists()):
        write_summary(logged, folder)
    write_exports(logged, folder)
    for trouble in write_report(logged, events, folder, basemap=basemap):
        print(f"qute: {trouble}", file=sys.stderr)
    print(f"{summary_table(summarize(logged))}\nWrote {folder / REPORT_NAME}")
    return 0
