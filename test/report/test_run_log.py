"""Old, cut and damaged run logs, and the files that a run ends with."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from qute_ros._errors import InputError
from qute_ros.cli import _results, main
from qute_ros.record import read_run, summarize, summary_table
from qute_ros.report._exports import write_exports
from qute_ros.report._html import write_report
from qute_ros.sim._monte_carlo import estimate

DATA = Path(__file__).with_name("data")
LOG = (DATA / "run.jsonl").read_bytes()
FOREIGN_TRACK = b'{"type":"track","t":1,"drone":0,"epoch":0,"sensor":"no such","points":[]}\n'


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_version_1_log_still_opens_whole(report, lines):
    folder, stored = report(lines), summary_in(DATA)
    rebuilt = summary_in(folder)
    for old, new in zip(stored.pop("earlier_epochs"), rebuilt["earlier_epochs"], strict=True):
        assert {key: new[key] for key in old} == old  # later releases may add keys
    assert {key: rebuilt[key] for key in stored} == stored
    assert read_run(DATA)[1] == lines[1:]
    assert (
        "3 confirmed finds, in 13 of 14 cells and channels" in (folder / "report.html").read_text()
    )


def test_a_run_writes_what_qute_report_rebuilds_without_plotting_libraries(tmp_path):
    code = (
        "import sys; from qute_ros.cli import main; "
        "sys.exit(main(sys.argv[1:]) or 'matplotlib' in sys.modules)"
    )
    command = ["simulate", DATA / "mission.yaml", "--duration", "25", "--out", tmp_path]
    subprocess.run([sys.executable, "-c", code, *command], check=True, timeout=120)
    names = {path.name for path in tmp_path.glob("*.*")} - {"run.jsonl"}
    assert len(names) == 11
    written = {name: (tmp_path / name).read_text() for name in names}
    for name in names:
        (tmp_path / name).unlink()
    assert main(["report", str(tmp_path / "run.jsonl")]) == 0
    assert {name: (tmp_path / name).read_text() for name in names} == written


def test_a_fault_in_the_report_does_not_lose_the_summary(save, lines, capsys):
    folder = save(lines)
    (folder / "report.html").mkdir()
    _results.publish_results(read_run(folder)[0], folder)
    printed = capsys.readouterr()
    assert summary_in(folder)["rejected"] == summary_in(DATA)["rejected"]
    assert (folder / "rejections.csv").exists()
    assert "the report failed" in printed.err
    assert "central BH" in printed.out
    assert "To try again: qute report" in printed.out


@pytest.mark.parametrize("tail", [b"", b"\0" * 4096], ids=["kill", "power cut"])
def test_a_log_cut_anywhere_keeps_its_whole_lines(tmp_path, tail):
    for length in range(LOG.index(b"\n") + 1, len(LOG), 499):
        (tmp_path / "run.jsonl").write_bytes(LOG[:length] + tail)
        assert len(read_run(tmp_path)[1]) >= LOG[:length].count(b"\n") - 1


def test_a_killed_run_gets_a_summary_that_follows_its_log(report, lines):
    early = summary_in(report(lines[:40]))
    later = summary_in(report(lines[:200]))
    assert not early["complete"]
    assert early["time"] < later["time"]


def test_a_finished_run_keeps_its_summary(report, lines, tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    assert summary_in(report(lines)) == {}


def test_line_ends_a_byte_order_mark_and_unknown_events_change_nothing(tmp_path):
    log = b"\xef\xbb\xbf" + LOG.replace(b"\n", b"\r\n\r\n") + b'{"type":"weather","t":1}\n'
    (tmp_path / "run.jsonl").write_bytes(log)
    assert summarize(read_run(tmp_path)[0]) == summarize(read_run(DATA)[0])


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (None, "there is no run.jsonl here"),
        (b"\n", "it is empty"),
        (LOG[:100], "line 1: this is not the header"),
        (LOG.decode().encode("utf-16"), "line 1: this is not the header"),
        (LOG.replace(b'"version":1', b'"version":2'), "format version 2; this release reads 1"),
        (LOG.replace(b"Two", b"Tw\xf6"), "line 1: this line has text that is not UTF-8"),
        (LOG.replace(b'"t":43.0', b'"t":NaN', 1), "'t' of this links line is invalid"),
        (LOG.replace(b'"new":[1]', b'"new":[-1]'), "'new' of this rejections line is invalid"),
        (LOG.replace(b'"p":[', b'"p":[1,', 1), "differ in length"),
        (LOG + b"[" * 100_000 + b"\n", "line 253: this line is damaged"),
        (LOG + FOREIGN_TRACK, "line 253: 'sensor' of this track line is invalid"),
        (LOG + LOG, "line 253: a second run begins here"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_log_is_refused_with_its_place_and_cause(tmp_path, capsys, log, message):
    if log:
        (tmp_path / "run.jsonl").write_bytes(log)
    assert main(["report", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "summary.json").exists()


def paths(value):
    """Yield the path to each field, and to the first and last item of each list."""
    keys = (
        value if isinstance(value, dict) else (0, -1) if isinstance(value, list) and value else ()
    )
    for key in keys:
        yield (key,)
        yield from ((key, *rest) for rest in paths(value[key]))


@pytest.mark.parametrize(
    "wrong", [None, -1, 0, 1e99, 10**400, "x", [], {}, ...], ids=lambda v: repr(v)[:8]
)
def test_any_one_wrong_field_is_refused_or_reported(save, survey, wrong):
    lines = survey
    lines[-1] |= {"unheard": ["mast"], "runs": estimate([np.zeros((3, 3))])}
    sample = list({line["type"]: line for line in lines}.values())
    refused = 0
    for *parents, key in paths(dict(enumerate(sample))):
        node = damaged = copy.deepcopy(sample)
        for parent in parents:
            node = node[parent]
        if wrong is ...:
            del node[key]
        else:
            node[key] = wrong
        folder = save(damaged)
        try:
            run, events = read_run(folder)
        except InputError:
            refused += 1
            continue
        summary_table(summarize(run))
        write_exports(run, folder)
        write_report(run, events, folder)
    assert refused


def test_the_manual_names_every_key_and_column(report, survey):
    lines = survey
    manual = (DATA.parents[2] / "docs" / "outputs.md").read_text()
    lines[-1]["runs"] = estimate([np.zeros((3, 3))])
    folder = report(lines)
    summary = summary_in(folder)
    columns = [c for f in folder.glob("*.csv") for c in f.read_text().split()[0].split(",")]
    columns += [*summary["finds"][0], *summary["lost"][0]]
    logged = [word for line in lines for word in (*line, line["type"])]
    words = {*summary, *summary["runs"]["qute"], *columns, *logged}
    assert not {word for word in words if f"`{word}`" not in manual}
