"""Measures a run's report: its size, and the time to write, open and redraw it.

    qute simulate config/missions/hundred.yaml --out runs/hundred
    python benchmarks/report.py runs/hundred [DIR...]

The baseline for opening is the report of a 3-drone run. Exits with status 1 past 10 MB.
"""

from __future__ import annotations

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from qute_ros.record._log import read_log, read_run
from qute_ros.report._exports import write_exports
from qute_ros.report._html import write_report

BASELINE = Path(__file__).resolve().parents[1] / "test" / "report" / "data"
REPEATS = 5
NOW_PAINTED = """async () => {
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now();
}"""
SWEEP = f"""async () => {{
  const [slider, painted, frames] = [document.getElementById("time"), {NOW_PAINTED}, 20];
  const start = await painted();
  for (let k = 1; k <= frames; k++) {{
    slider.value = (slider.max * k) / frames;
    slider.dispatchEvent(new Event("input"));
    await painted();
  }}
  return (performance.now() - start) / frames;
}}"""


def measure(browser: Browser, folder: Path, out: Path) -> list[float]:
    """Return the median milliseconds to write the report, to open it, and to draw a frame."""
    run, samples = read_run(folder)[0], []
    for _ in range(REPEATS):
        start = time.perf_counter()
        write_exports(run, out)
        write_report(run, read_log(folder), out)
        written = 1000 * (time.perf_counter() - start)
        with browser.new_context() as context:
            page = context.new_page()
            page.goto((out / "report.html").as_uri())
            samples.append((written, page.evaluate(NOW_PAINTED), page.evaluate(SWEEP)))
    return [statistics.median(column) for column in zip(*samples, strict=True)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR")
    folders, largest, baseline = parser.parse_args().folders, 0.0, 0.0
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as out:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for folder in (BASELINE, *folders):
            written, opened, frame = measure(browser, folder, Path(out))
            size = Path(out, "report.html").stat().st_size / 1e6
            largest, baseline = max(largest, size), baseline or opened
            print(
                f"{'baseline' if folder is BASELINE else folder.name:12}{size:6.2f} MB   "
                f"write {written:5.0f} ms   open {opened:5.0f} ms ({opened / baseline:.1f}x)   "
                f"frame {frame:4.0f} ms"
            )
    return int(largest >= 10)


if __name__ == "__main__":
    raise SystemExit(main())
