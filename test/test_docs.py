"""Run what the manual shows, each page from top to bottom in a folder of its own."""

import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from qute_ros.mission import load_mission
from qute_ros.mission._reference import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(?:<!-- (.*?) -->\n)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Other stages of CI run these, except for the ones that need an official ROS install.
ELSEWHERE = (
    "scripts/",
    "pip ",
    "colcon ",
    "source ",
    "git ",
    "python benchmarks/",
    "ros2 ",
    "rosdep ",
)
DATA = ROOT.parent / "shared" / "data"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_mission_reference_is_current():
    marker = "<!-- python -m qute_ros.mission._reference -->\n"
    assert (ROOT / "docs" / "mission.md").read_text().partition(marker)[2] == reference()


def steps(page):
    """Yield each block's note, language and text; a shell block line by line."""
    for note, language, text in BLOCK.findall(page.read_text()):
        if language in ("sh", "bash"):
            lines = text.replace("\\\n", " ").splitlines()
            yield from (
                (note, "sh", line) for line in lines if line and not line.startswith(ELSEWHERE)
            )
        elif language in ("yaml", "python") and note != "part of a launch file":
            yield note, language, text


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p))], ids=lambda page: page.name)
def test_commands_and_snippets_run(page, tmp_path, monkeypatch):
    from harness import on_loopback

    for source in (ROOT / "config", *DATA.glob("*.csv")):
        (tmp_path / source.name).symlink_to(source)
    monkeypatch.syspath_prepend(tmp_path)  # a mission may name a module of its page
    with on_loopback(tmp_path) as field:
        options = {"cwd": tmp_path, "env": os.environ | field.env | {"ROS_HOME": str(tmp_path)}}
        for note, language, text in steps(page):
            if "telosb_multihop.csv" in text and not DATA.is_dir():
                pytest.skip("the public data sets are not in ../shared/data")
            if language == "yaml":
                path = tmp_path / re.match(r"# (\S+)", text)[1]
                path.write_text(text)
                load_mission(path)
            elif module := re.match(r"# (\S+\.py)\n", text):
                (tmp_path / module[1]).write_text(text)
            elif note == "runs until stopped":
                with subprocess.Popen(
                    shlex.split(text), stderr=subprocess.PIPE, **options
                ) as child:
                    child.stderr.readline()
                    child.send_signal(signal.SIGINT)
                    child.communicate(timeout=90)
                assert child.returncode == 0, text
            else:
                shell = sys.executable if language == "python" else "bash"
                assert (
                    subprocess.run([shell, "-c", text], timeout=240, **options).returncode == 0
                ), text
