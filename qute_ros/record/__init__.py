"""The record of a run: its log, its folder and its summary. Only the files are public."""

from qute_ros.record import _sentences as sentences
from qute_ros.record._clears import DOUBT_MEANS, clear_means, limit_sentences, limits_of
from qute_ros.record._concerns import Concerns
from qute_ros.record._finds import (
    clues_of,
    disagreements_of,
    findings_of,
    finds_of,
    suspects_of,
    trusted_states,
)
from qute_ros.record._folder import (
    SUMMARY_NAME,
    archive_results,
    default_folder,
    flight_folder,
    open_log,
    write_atomically,
)
from qute_ros.record._follower import LogFollower
from qute_ros.record._guarantee import guarantee_in_words
from qute_ros.record._limits import Limit, describe_clears
from qute_ros.record._log import LOG_NAME, read_log, read_run
from qute_ros.record._places import grid_cell, in_degrees
from qute_ros.record._progress import Progress
from qute_ros.record._recorder import Recorder, Sensitivity, empty_run
from qute_ros.record._run import PROCEDURES, Epoch, Event, Run
from qute_ros.record._sources import describe_sources, describe_wind
from qute_ros.record._summary import describe_finds, summarize, summary_file, write_summary
from qute_ros.record._terminal import TITLES, progress_line, summary_table

__all__ = [
    "DOUBT_MEANS",
    "LOG_NAME",
    "PROCEDURES",
    "SUMMARY_NAME",
    "TITLES",
    "Concerns",
    "Epoch",
    "Event",
    "Limit",
    "LogFollower",
    "Progress",
    "Recorder",
    "Run",
    "Sensitivity",
    "archive_results",
    "clear_means",
    "clues_of",
    "default_folder",
    "describe_clears",
    "describe_finds",
    "describe_sources",
    "describe_wind",
    "disagreements_of",
    "empty_run",
    "findings_of",
    "finds_of",
    "flight_folder",
    "grid_cell",
    "guarantee_in_words",
    "in_degrees",
    "limit_sentences",
    "limits_of",
    "open_log",
    "progress_line",
    "read_log",
    "read_run",
    "sentences",
    "summarize",
    "summary_file",
    "summary_table",
    "suspects_of",
    "trusted_states",
    "write_atomically",
    "write_summary",
]
