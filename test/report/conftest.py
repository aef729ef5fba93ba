import json
from pathlib import Path

import pytest
from browsers import chromium

from qute_ros.cli import main

DATA = Path(__file__).with_name("data")


@pytest.fixture
def lines():
    """The header and the events of the version-1 log, to change at will."""
    return [json.loads(line) for line in (DATA / "run.jsonl").read_text().splitlines()]


@pytest.fixture
def survey(lines):
    """A log of six columns and two rows, in which west finds two places and east is lost."""
    header = lines[0] | {"sides": {"gas": "upper"}, "signals": {}}
    cell = {name[4:]: i for i, name in enumerate(header["hypotheses"]["names"])}
    found = [cell[name] for name in ("x00_y00", "x01_y01", "x03_y00")]
    west = {"drone": 2, "epoch": 0}
    # The first two of these clears lie within a source's radius, and are withdrawn.
    clear = [cell[name] for name in ("x00_y01", "x01_y00", "x04_y01")]
    looked = {"undecided": [cell["x02_y00"]], "clear": clear}
    frame = {"type": "frame", "known": [0] * 3, "payload_bytes": 9}
    return [
        header,
        *(frame | {"t": t, "xy": [[55, 15], [30, 30], [5 + 5 * t, 5]]} for t in range(7)),
        {"type": "states", "t": 0, "drone": 0, "epoch": 0, "undecided": [], "clear": []},
        {"type": "states", "t": 2, **west, **looked},
        {"type": "lost", "t": 1, "drone": 1, "cause": "fell silent"},
        {"type": "back", "t": 2, "drone": 1},
        {"type": "lost", "t": 3, "drone": 0, "cause": "failed"},
        {"type": "p_values", "t": 4, **west, "ids": found, "p": [1e-3, 1e-6, 1e-4]},
        {"type": "rejections", "t": 4, **west, "new": found},
        {"type": "links", "t": 4, "up": [[1, 2]], "down": [], "initial": False},
        {"type": "truth", "t": 4, "signals": [[found[0], 0, 6]]},
        {"type": "readings", "t": 6, "drone": 2, "sensor": "gas", "times": [0, 1, 2, 3, 4]}
        | {"ids": [-1, found[0], found[1], found[1], cell["x02_y00"]]}
        | {"values": [2, 2.5, -9, 7.25, 2], "backgrounds": [None, 2, 2, 2.125, 2]},
        {"type": "end", "t": 6, "complete": True, "real_time_factor": 1, "finished": False}
        | {"sensitivity": {"west": {"gas": {"signal": 0.5, "sentence": "one pass finds 0.5"}}}}
        | {"tally": {"west": {"gas": {"received": 5, "used": 4, "outside": 1}}}}
        | {"readings": {"sent": 9, "received": 7}, "warnings": []},
    ]


@pytest.fixture
def save(tmp_path):
    """Write a run log from its lines, and return its folder."""

    def write(lines):
        (tmp_path / "run.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
        return tmp_path

    return write


@pytest.fixture
def report(save):
    """Run `qute report` on a log's lines, and return its folder."""

    def build(lines):
        folder = save(lines)
        assert main(["report", str(folder)]) == 0
        return folder

    return build


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def show(browser):
    """Open a folder's report offline. Any script error, or any request, fails the test."""
    context, faults = browser.new_context(offline=True), []
    context.set_default_timeout(30_000)

    def open_page(folder, width=1280):
        page, address = context.new_page(), (folder / "report.html").as_uri()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: message.type != "error" or faults.append(message.text))
        own = address, "data:"
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.set_viewport_size({"width": width, "height": 1000})
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert not faults
