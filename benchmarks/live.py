"""Measures the live map late in a run: to open it, and what an update costs and how soon it shows.

    qute simulate config/missions/hundred.yaml --out runs/hundred
    python benchmarks/live.py runs/hundred [DIR...]

It serves all but the end of each log, opens the page in Chromium, and writes the end in real time.
Among the lines it puts warnings, and times each from the log to the screen.
"""

from __future__ import annotations

import argparse
import json
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from qute_ros.live import parse_address, serving
from qute_ros.record import LOG_NAME, Run, read_log

LAST_SECONDS = 30
WATCH = """() => {
  window.shown = {};
  const warnings = document.getElementById("warnings");
  new MutationObserver(() => {
    const number = warnings.textContent.match(/probe (\\d+)/)?.[1];
    requestAnimationFrame(() => setTimeout(() => (shown[number] ??= Date.now() / 1000)));
  }).observe(warnings, { childList: true });
}"""
SIZES = """() => ["navigation", "resource"].map((kind) =>
  performance.getEntriesByType(kind).map((entry) => entry.encodedBodySize))"""


def measure(browser: Browser, folder: Path, out: Path) -> str:
    header, *events = read_log(folder)
    last_reading = max(event["t"] for event in events if event["type"] == "p_values")
    start = max(last_reading - LAST_SECONDS, 0)
    split = next(k for k, event in enumerate(events) if event["t"] >= start)
    with (
        serving(parse_address("0"), out, Run(header)) as port,
        (out / LOG_NAME).open("w", buffering=1) as log,
        browser.new_page() as page,
    ):
        log.writelines(f"{json.dumps(event)}\n" for event in (header, *events[:split]))
        page.request.get(f"http://127.0.0.1:{port}/", timeout=0)  # it catches up, as in flight
        began = time.time()
        page.goto(f"http://127.0.0.1:{port}/")
        opening = time.time() - began
        page.evaluate(WATCH)

        began, written = time.time(), []
        for event in events[split:]:
            if event["t"] > last_reading:
                break
            time.sleep(max(event["t"] - start - (time.time() - began), 0))
            log.write(f"{json.dumps(event)}\n")
            if time.time() - began > 0.7 * len(written):
                facts = {"warnings": [f"probe {len(written)}"]}
                silent_for = [0] * len(header["drones"])
                probe = {"type": "status", "t": event["t"], "silent_for": silent_for}
                log.write(f"{json.dumps(probe | {'facts': facts})}\n")
                written.append(time.time())
        page.wait_for_function(f"() => {len(written) - 1} in shown", polling=100)
        shown = {int(k): when for k, when in page.evaluate("shown").items() if k.isdigit()}
        (whole,), updates = page.evaluate(SIZES)
    # A later probe takes the place of an earlier one, and shows that all before it has come.
    delays = [min(when for k, when in shown.items() if k >= n) - t for n, t in enumerate(written)]
    update = statistics.median(updates)
    return (
        f"{folder.name:10}{len(header['hypotheses']['names']):7,} cells at {start:5.0f} s   "
        f"opens in {opening:.1f} s, {whole / 1000:5.0f} kB   "
        f"an update is {update / 1000:4.1f} kB (1/{whole / update:.0f})   "
        f"news shows in {statistics.median(delays):.1f} s, at worst {max(delays):.1f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR")
    folders = parser.parse_args().folders
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for folder in folders:
            with tempfile.TemporaryDirectory() as out:
                print(measure(browser, folder, Path(out)), flush=True)


if __name__ == "__main__":
    main()
