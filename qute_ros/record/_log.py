"""Read a run log: JSON lines, a header and then events."""

from __future__ import annotations

import json
from pathlib import Path

from qute_ros._errors import InputError
from qute_ros.record._run import Event, Run

VERSION = 1
LOG_NAME = "run.jsonl"


def read_run(folder: Path) -> tuple[Run, list[Event]]:
    """Return a folder's run and its events. A last line that a kill cut short is left out."""
    path = folder / LOG_NAME
    if not path.is_file():
        raise InputError(folder, f"there is no {LOG_NAME} here. Give the --out folder of a run")
    run: Run | None = None
    events = []
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                if line.strip():
                    event = json.loads(line)
                    if run:
                        run.apply(event)
                        events.append(event)
                    elif event["version"] == VERSION:
                        run = Run(event)
                    else:
                        cause = f"it has format version {event['version']}; this release reads"
                        raise InputError(path, f"{cause} {VERSION}")
            except InputError:
                raise
            except (ValueError, LookupError, TypeError, RecursionError):
                if line.endswith(b"\n"):
                    raise InputError(path, "this is not an event of a run log", number) from None
    if run is None:
        raise InputError(path, "it is empty")
    return run, events
