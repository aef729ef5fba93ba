import json
import os
import shutil
from pathlib import Path

import pytest

from qute_ros.cli import main

DATA = Path(__file__).with_name("data")


@pytest.fixture
def lines():
    """The header and the events of the version-1 log, to change at will."""
    return [json.loads(line) for line in (DATA / "run.jsonl").read_text().splitlines()]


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
    missing = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("needs Playwright: pip install playwright")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        missing("needs Chromium: apt install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser):
    """Open a folder's report offline. Any script error, or any request, fails the test."""
    context, faults = browser.new_context(offline=True), []
    context.set_default_timeout(30_000)

    def open_page(folder, width=1280):
        page, address = context.new_page(), (folder / "report.html").as_uri()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: message.type != "error" or faults.append(message.text))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.set_viewport_size({"width": width, "height": 1000})
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert not faults
